/** One time of a dataset of events, from and to text. */
import { isNumber } from './cells.ts';
import { expandCompactDate, formatDate, parseDate, secondsOf } from './dates.ts';
import { DataError, quote } from './errors.ts';

/** A shorter number, such as 2024, is more likely a part of a date than seconds since 1970. */
const UNIX_SECONDS = /^\d{9,10}(\.\d+)?$/;
/** Seconds since 1970 in 64 bits are exact to the microsecond, and no further. */
const FRACTION_DIGITS = 6;

/** A time as a user types it: a date if the dataset is `dated`, else a number. */
export function parseTime(text: string, dated: boolean): number {
  const tidy = text.trim();
  if (!dated) {
    if (isNumber(tidy) && Number.isFinite(Number(tidy))) return Number(tidy);
    throw new DataError(
      `The time ${quote(text)} is not a number, as this dataset's times are. Give a number in the same unit.`,
    );
  }
  if (UNIX_SECONDS.test(tidy)) return Number(tidy);
  const date = expandCompactDate(tidy) ?? tidy;
  const [dayFirst, monthFirst] = [parseDate(date, 'day-first'), parseDate(date, 'month-first')];
  const instant = dayFirst ?? monthFirst;
  if (instant && instant.seconds === (monthFirst ?? instant).seconds) return secondsOf(instant);
  const cause = instant
    ? 'may have the day or the month first'
    : "is not a date, as this dataset's times are";
  throw new DataError(`The time ${quote(text)} ${cause}. Write it as 2024-01-31 or 2024-01-31T14:30:00Z.`);
}

/** What `parseTime` reads back: a date in ISO 8601 and UTC if `dated`, else the number. */
export function formatTime(time: number, dated: boolean): string {
  if (!dated) return String(time);
  const seconds = Math.floor(time);
  const [carry, digits = ''] = (time - seconds).toFixed(FRACTION_DIGITS).split('.');
  return (
    formatDate({ seconds: seconds + Number(carry), fraction: digits.replace(/0+$/, '') }) ?? String(time)
  );
}
