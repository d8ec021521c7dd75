import { isScalar, parseDocument, visit, type Document } from 'yaml';
import { parseSpec, type Spec } from './spec.ts';
import {
  invalidSpec,
  isPlainObject,
  LIMITS,
  parseJson,
  reworded,
  RunyardError,
  stringifyJson,
  unsafeIntegerMessage,
} from './wire/index.ts';

const TEXT_KEYS = ['project', 'name', 'dataset', 'queue', 'model', 'from_model', 'time'];

/** What copying from a page leaves behind. Each is valid within text, so it only explains a refusal. */
const PASTING_MARKS: [RegExp, string][] = [
  [/^\s*```/, 'a Markdown fence. Remove it.'],
  [/[\u00A0\u2007\u202F\u3000]/, 'a no-break or wide space. Type a plain space in its place.'],
  [/(^|[\s,{[])\/[/*]/, 'a comment of a kind that YAML and JSON lack. Start it with #.'],
  [/[“”]/, 'curly quotes. Type straight ones.'],
];

/** Reads a spec written in YAML or JSON, and checks its shape. */
export function parseSpecText(text: string): Spec {
  if (text.length > LIMITS.specChars) {
    throw invalidSpec(`The spec has ${text.length} characters; the limit is ${LIMITS.specChars}.`);
  }
  const clean = text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  try {
    return toSpec(readYaml(clean));
  } catch (error) {
    if (!(error instanceof RunyardError)) throw error;
    const marks = pastingMarks(clean);
    throw reworded(error, (message) => [message, ...marks].join(' '));
  }
}

function pastingMarks(text: string): string[] {
  const lines = text.split('\n');
  return PASTING_MARKS.flatMap(([mark, advice]) => {
    const index = lines.findIndex((line) => mark.test(line));
    return index < 0 ? [] : `Line ${index + 1} has ${advice}`;
  });
}

function toSpec(value: unknown): Spec {
  if (!isPlainObject(value)) {
    throw invalidSpec('A spec is a mapping of keys to values, with at least `recipe` and `dataset`.');
  }
  // `params:` with nothing under it is null in YAML, and means the same as leaving it out.
  return parseSpec(Object.fromEntries(Object.entries(value).filter(([, item]) => item !== null)));
}

function readYaml(text: string): unknown {
  try {
    const document = parseDocument(text, { intAsBigInt: true, merge: true, logLevel: 'error' });
    const fault = document.errors[0] ?? document.warnings[0];
    if (fault?.code === 'MULTIPLE_DOCS')
      throw invalidSpec('The file holds several YAML documents. Keep one.');
    if (fault) throw fault;
    keepNamesAsWritten(document);
    narrowNumbers(document);
    // The trip through JSON refuses aliases that contain themselves, and deep nesting.
    return parseJson(stringifyJson(document.toJS()), 'The spec');
  } catch (error) {
    if (error instanceof RunyardError) throw invalidSpec(error.message);
    const [firstLine = ''] = (error as Error).message.split('\n');
    throw invalidSpec(`The spec is not valid YAML or JSON: ${firstLine.replace(/:$/, '')}.`);
  }
}

/** `name: 1.10` is the text "1.10". */
function keepNamesAsWritten(document: Document): void {
  for (const key of TEXT_KEYS) {
    const node = document.get(key, true);
    if (isScalar(node) && node.value !== null && typeof node.value !== 'string') node.value = node.source;
  }
}

function narrowNumbers(document: Document): void {
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value === 'number' && !Number.isFinite(node.value)) {
        throw invalidSpec(`${node.source} is not a finite number. Put it in quotes if it is text.`);
      }
      if (typeof node.value !== 'bigint') return;
      if (!Number.isSafeInteger(Number(node.value)))
        throw invalidSpec(unsafeIntegerMessage(String(node.value)));
      node.value = Number(node.value);
    },
  });
}
