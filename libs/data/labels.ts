import { compareDigits, findLookalikes, isMissing, isNumber, wholeDigits } from './cells.ts';
import type { Labels } from './dataset.ts';
import { DataError, listOf, quote } from './errors.ts';
import { checkLimit } from './limits.ts';
import { flagOf, type OptionName } from './options.ts';

interface LabelContext {
  /** The column or array, for messages. */
  name: string;
  place(row: number): string;
  /** The user's own list of values that mean "no label". */
  unlabelled: readonly string[] | undefined;
  notes: string[];
  /** The option that chooses the column, if it is not the usual one. */
  option?: OptionName;
}

/** -1 marks unlabelled rows beside classes 0, 1, 2, ..., but is a class beside 1 alone or other negatives. */
function minusOneIsMissing(numbers: ReadonlySet<string>, name: string): boolean {
  const others = [...numbers].filter((number) => number !== '-1').sort();
  if (!numbers.has('-1') || others.join() === '1' || others.some((other) => other.startsWith('-')))
    return false;
  if (others.join() !== '0,1') return others.length > 1;
  throw new DataError(
    `${name} has the labels -1, 0 and 1, so -1 may be a class or may mean "no label". ` +
      `Pass --unlabelled=-1 if it means no label, or --unlabelled "" if it is a class.`,
  );
}

function missingValues(distinct: readonly string[], { name, unlabelled }: LabelContext): Set<string> {
  const canonical = (text: string): string => wholeDigits(text) ?? text;
  if (unlabelled) {
    const named = new Set(['', ...unlabelled.map(canonical)]);
    return new Set(distinct.filter((text) => named.has(canonical(text))));
  }
  // Among words, "none" is likely a class; among numbers it is Python's None.
  const numbers = distinct.filter((text) => !isMissing(text) && text.toLowerCase() !== 'none');
  if (!numbers.every(isNumber)) return new Set(distinct.filter((text) => isMissing(text) && text !== '-'));
  const withoutMinusOne = minusOneIsMissing(new Set(numbers.map(canonical)), name);
  const kept = new Set(numbers.filter((text) => !withoutMinusOne || canonical(text) !== '-1'));
  return new Set(distinct.filter((text) => !kept.has(text)));
}

/** One cell of text among numbered classes, such as #DIV/0!, is a slip and not a class. */
function refuseStrayWord(
  texts: readonly string[],
  present: readonly string[],
  place: LabelContext['place'],
): void {
  const [word, ...others] = present.filter((text) => !isNumber(text) && wholeDigits(text) === undefined);
  if (word === undefined || others.length > 0 || present.length < 3) return;
  const row = texts.indexOf(word);
  if (row !== texts.lastIndexOf(word)) return;
  throw new DataError(
    `${place(row)}: the label ${quote(word)} is not a number as all others are. ` +
      `Mend it, name it with --unlabelled, or pass --unlabelled "" if it is a class.`,
  );
}

/** Classes are sorted, so they do not depend on the order of rows. Undefined if no row has a label. */
export function labelsFromTexts(texts: readonly string[], context: LabelContext): Labels | undefined {
  const { name, place, notes } = context;
  const distinct = [...new Set(texts)];
  const missing = missingValues(distinct, context);
  const present = distinct.filter((text) => !missing.has(text));
  const markers = [...missing].filter((text) => text !== '');
  if (markers.length > 0) {
    notes.push(`In ${name}, ${listOf(markers.map(quote))} means "no label"; --unlabelled changes that.`);
  }
  if (present.length === 0) {
    notes.push(`No row has a label in ${name}.`);
    return undefined;
  }
  const fraction = present.find((text) => !Number.isInteger(Number(text.replace(',', '.'))));
  if (fraction !== undefined && present.every((text) => isNumber(text.replace(',', '.')))) {
    throw new DataError(
      `${place(texts.indexOf(fraction))}: the label ${quote(fraction)} is a fraction, but labels must be classes. ` +
        `Use whole numbers or names, or choose other labels with ${flagOf(context.option ?? 'labelColumn')}.`,
    );
  }
  if (!context.unlabelled) refuseStrayWord(texts, present, place);
  const areWhole = present.every((text) => wholeDigits(text) !== undefined);
  const classOf = (text: string): string => (areWhole ? wholeDigits(text)! : text.normalize());
  const classes = [...new Set(present.map(classOf))].sort(areWhole ? compareDigits : undefined);
  checkLimit('classes', classes.length, name);
  const lookalikes = findLookalikes(classes);
  if (lookalikes)
    notes.push(
      `In ${name}, labels as alike as ${lookalikes.map(quote).join(' and ')} are different classes.`,
    );
  const positions = new Map(classes.map((label, position) => [label, position]));
  const codes = new Map(present.map((text) => [text, positions.get(classOf(text))!]));
  return { classes, values: new Int32Array(texts.length).map((_, row) => codes.get(texts[row]!) ?? -1) };
}
