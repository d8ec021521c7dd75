/** Without a header, only its numbers tell a column of times from one of weights. */
import { DataError } from '../errors.ts';
import { numbersIn } from './feature-columns.ts';
import { holdsDatesOrUnixTimes } from './roles.ts';
import { type Column, type Table, titleOf } from './table.ts';

/** Two values ascend by chance half the time. */
const FEWEST_ASCENDING = 3;
/** So few levels, each repeated, are ratings in order as plausibly as steps in time. */
const MOST_LEVELS = 10;
const FEWEST_UNSORTED = 5;
const SAMPLED_ROWS = 1000;

type Numbers = Int32Array | Float64Array;

/** 0 unless they ascend. */
function ascendingValues(numbers: Numbers): number {
  let distinct = 1;
  for (let row = 1; row < numbers.length; row++) {
    if (!(numbers[row]! >= numbers[row - 1]!)) return 0;
    if (numbers[row] !== numbers[row - 1]) distinct++;
  }
  return distinct;
}

/** Weights repeat or are fractions. Years, and whole numbers that seldom repeat, may be times in no order. */
function mayBeUnsortedTimes(numbers: Numbers): boolean {
  const sample = numbers.subarray(0, SAMPLED_ROWS);
  if (sample.length < FEWEST_UNSORTED || !sample.every((value) => Number.isInteger(value) && value >= 0))
    return false;
  const distinct = new Set(sample).size;
  if (distinct > 1 && numbers.every((value) => value >= 1900 && value <= 2100)) return true;
  return distinct >= 0.8 * sample.length && sample.some((value) => value > MOST_LEVELS);
}

/** `isOnly` says that no other column could hold the times. Where both readings are plausible, it asks. */
export function holdsUnnamedTimes(table: Table, column: Column, isOnly: boolean): boolean {
  const numbers = column.numbers ?? numbersIn(column, column.firstText.includes(',') ? 'comma' : 'point');
  const distinct = ascendingValues(numbers);
  const ascends = distinct >= FEWEST_ASCENDING;
  const areSimilarities = numbers[0]! >= -1 && numbers.at(-1)! <= 1;
  const areLevels = isOnly && distinct <= MOST_LEVELS && numbers.length >= 3 * distinct;
  if (ascends && !areSimilarities && !areLevels) return true;
  if (!ascends && !(isOnly && mayBeUnsortedTimes(numbers))) return false;
  const [number, what] = [
    column.position + 1,
    ascends ? `ascends from ${numbers[0]} to ${numbers.at(-1)}` : `has whole numbers such as ${numbers[0]}`,
  ];
  throw new DataError(
    `In ${table.name}, ${titleOf(column)} ${what}, so it may hold times or weights. ` +
      `Pass --time-column ${number} for timed events, or --weight-column ${number} for a static graph.`,
  );
}

/** Large ids would not ascend, or would be large at the other end too. */
export function startsWithUnixTimes({ hasHeader, columns: [first, ...others] }: Table): boolean {
  if (hasHeader || !first?.numbers || others.length < 2 || others.some(holdsDatesOrUnixTimes)) return false;
  return holdsDatesOrUnixTimes(first) && ascendingValues(first.numbers) >= FEWEST_ASCENDING;
}
