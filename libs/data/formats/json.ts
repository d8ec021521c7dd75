/** JSON, and JSON Lines, which reads as a list. */
import { isNumber } from '../cells.ts';
import { DataError, quote, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { ENCODING_FIX, normalizeText } from './text.ts';

export type Fields = Record<string, unknown>;

const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]{15,}/gs;
/** Python writes these, and JSON has none. */
const STRING_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"?|\bNaN\b|-?\bInfinity\b/gs;
const JSON_NAME = /\.(json|jsonl|ndjson)$/i;
const LINES_NAME = /\.(jsonl|ndjson)(\.gz)?$/i;
const LONGEST_NUMBER = 15;
const [QUOTE, BACKSLASH] = [0x22, 0x5c];

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** NaN for anything but a number, which is a string if it was long. */
export function numberIn(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && value.length > LONGEST_NUMBER && isNumber(value) ? Number(value) : NaN;
}

/** By the file's name or, if they are given, by its first bytes in any Unicode encoding. */
export function holdsJson(name: string, start?: Buffer): boolean {
  const ascii = start?.toString('latin1').replace(/[^\n -~]/g, '') ?? '';
  return JSON_NAME.test(name) || /^\s*(\[\s*[[{]|\{\s*")/.test(ascii);
}

/** Before parsing, which would build all of it. */
function checkDepth(text: Buffer, name: string): void {
  for (let at = 0, depth = 0, deepest = 0; at < text.length; at++) {
    const byte = text[at]!;
    if (byte === QUOTE) {
      for (at++; at < text.length && text[at] !== QUOTE; at++) if (text[at] === BACKSLASH) at++;
    } else if ((byte | 0x20) === 0x7d) depth--;
    else if ((byte | 0x20) === 0x7b && ++depth > deepest)
      checkLimit('depth', (deepest = depth), `The start of ${name}`);
  }
}

/** V8 gives a position, or else the ten characters on each side of a stray token. */
function positionOf(json: string, message: string): number {
  const [, cut, around] =
    /^Unexpected token '.', (\.{3})?"(.*)"(?:\.{3})? is not valid JSON$/su.exec(message) ?? [];
  if (around === undefined) return Number(/at position (\d+)/.exec(message)?.[1] ?? json.trimEnd().length);
  return cut ? json.indexOf(around) + 10 : json.indexOf([...message]["Unexpected token '".length]!);
}

function invalid(json: string, name: string, firstLine: number, error: unknown): DataError {
  const position = Math.max(0, positionOf(json, (error as Error).message));
  const line = firstLine + json.slice(0, position).split('\n').length - 1;
  const near = json
    .slice(Math.max(0, position - 20), position + 20)
    .replace(/\s+/g, ' ')
    .trim();
  const reason = reasonOf(error).replace(/( in JSON)? at position.*|, (\.{3})?".*/, '');
  return new DataError(
    `${name}, line ${line} is not valid JSON near ${quote(near)} (${reason}). Mend it, and check that the file is not cut short.`,
  );
}

const quoted = (json: string, tokens: RegExp): string =>
  json.replace(tokens, (token) => (token[0] === '"' ? token : `"${token}"`));

/** `JSON.parse` would round long ids and times, so they reach it as strings. */
function parseExactly(given: string, name: string, firstLine: number): unknown {
  const json = /NaN|Infinity/.test(given) ? quoted(given, STRING_OR_NON_FINITE) : given;
  try {
    // Parsed as it is first, so that the position in a message is one in the file.
    const value: unknown = JSON.parse(json);
    return /\d[\d.]{15}/.test(json) ? JSON.parse(quoted(json, STRING_OR_LONG_NUMBER)) : value;
  } catch (error) {
    throw invalid(json, name, firstLine, error);
  }
}

export function parseJson(
  bytes: Buffer,
  name: string,
  { encoding }: CheckedOptions,
  notes: string[],
): unknown {
  checkLimit('jsonBytes', bytes.length, name);
  const text = normalizeText(bytes, { name, encoding, fix: ENCODING_FIX, notes });
  checkDepth(text, name);
  const json = text.toString();
  if (json.trim() === '') throw new DataError(`${name} is empty. Check that it was saved whole.`);
  const hasLines =
    /^\s*[[{].*[\]}][ \t]*\n\s*[[{]/.test(json) || (LINES_NAME.test(name) && /^\s*\{.*\}\s*$/.test(json));
  if (!hasLines) return parseExactly(json, name, 1);
  return json.split('\n').flatMap((line, i) => (line.trim() === '' ? [] : [parseExactly(line, name, i + 1)]));
}
