/** Dates as people and programs write them. `Date.parse` guesses the order and the zone, so it is not used. */

export type DateOrder = 'day-first' | 'month-first';

/** An exact time: whole seconds since 1970 in UTC, and the digits after the point without trailing zeros. */
export interface Instant {
  seconds: number;
  fraction: string;
}

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const LONGEST_DATE = 80;
/** As in POSIX, 68 is 2068 and 69 is 1969. */
const FIRST_SHORT_YEAR = 69;

const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap])\.?m\.?)?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt))?(?: ?(?<sign>[+-])(?<zoneHours>\d\d)(?::?(?<zoneMinutes>\d\d))?)?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const FORMS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<middle>\d\d?)\k<mark>${YEAR}`,
  String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?<month>[a-z]{3,9})[.,]?[- /]?${YEAR}`,
  String.raw`(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? ${YEAR}`,
].map((day) => new RegExp(`^${WEEKDAY}${day}(?:(?:t|,? )${CLOCK}${ZONE})?$`, 'i'));
const CLOCK_ALONE = new RegExp(`^${CLOCK}${ZONE}$`, 'i');
const PLAIN_ISO =
  /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\dZ?)?$/;

type Fields = Partial<Record<string, string>>;

function fieldsOf(text: string): Fields | undefined {
  if (text.length > LONGEST_DATE) return undefined;
  const tidy = text.trim().replace(/\s+/g, ' ');
  for (const form of FORMS) {
    const fields = form.exec(tidy)?.groups;
    if (fields) return fields;
  }
  return undefined;
}

/** From 1, and 0 for a word that is no month. */
function monthNumber(month: string): number {
  return /^\d/.test(month)
    ? Number(month)
    : MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
}

function startOfDay(fields: Fields, order: DateOrder): number | undefined {
  const { first, middle } = fields;
  const month = monthNumber(fields.month ?? (order === 'day-first' ? middle : first)!);
  const day = Number(fields.day ?? (order === 'day-first' ? first : middle));
  let year = Number(fields.year);
  if (fields.year!.length === 2) year += year < FIRST_SHORT_YEAR ? 2000 : 1900;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() / 1000 : undefined;
}

function secondsIntoDay(fields: Fields): number | undefined {
  const number = (field: string): number => Number(fields[field] ?? 0);
  let hour = number('hour');
  if (hour > (fields.half ? 12 : 23) || number('minute') > 59 || number('second') > 59) return undefined;
  if (number('zoneHours') > 23 || number('zoneMinutes') > 59) return undefined;
  if (fields.half) hour = (hour % 12) + (fields.half.toLowerCase() === 'p' ? 12 : 0);
  const zone = (fields.sign === '-' ? -1 : 1) * (number('zoneHours') * 60 + number('zoneMinutes'));
  return (hour * 60 + number('minute') - zone) * 60 + number('second');
}

/** Most dates in large files have this form. A day past the 28th may not exist, so `Date.UTC` is asked about it. */
function parseIso(text: string): Instant | undefined {
  if (!PLAIN_ISO.test(text)) return undefined;
  const two = (at: number): number =>
    at < text.length ? text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 11 * 0x30 : 0;
  const year = two(0) * 100 + two(2);
  const day = Date.UTC(year, two(5) - 1, two(8));
  if (two(8) > 28 && day >= Date.UTC(year, two(5), 1)) return undefined;
  return { seconds: day / 1000 + two(11) * 3600 + two(14) * 60 + two(17), fraction: '' };
}

/** Undefined if the text is no date in this order. A date without a zone is in UTC. */
export function parseDate(text: string, order: DateOrder): Instant | undefined {
  const iso = parseIso(text);
  if (iso) return iso;
  const fields = fieldsOf(text);
  if (!fields) return undefined;
  const [day, clock] = [startOfDay(fields, order), secondsIntoDay(fields)];
  if (day === undefined || clock === undefined) return undefined;
  return { seconds: day + clock, fraction: fields.fraction?.replace(/0+$/, '') ?? '' };
}

export function secondsOf({ seconds, fraction }: Instant): number {
  return fraction === '' ? seconds : seconds + Number(`0.${fraction}`);
}

/** By its shape, so that the 30th of February is reported as a bad date and not taken for a name. */
export function looksLikeDate(text: string): boolean {
  const fields = fieldsOf(text);
  return fields !== undefined && (!/^[a-z]/i.test(fields.month ?? '') || monthNumber(fields.month!) > 0);
}

/** Whether it has the shape of 01/02/2024. */
export function needsOrder(text: string): boolean {
  return fieldsOf(text)?.first !== undefined;
}

export function isTimeOfDay(text: string): boolean {
  return CLOCK_ALONE.test(text);
}

/** 20240131 as 2024-01-31. Undefined for anything else. */
export function expandCompactDate(text: string): string | undefined {
  const parts = /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])$/.exec(text);
  return parts?.slice(1).join('-');
}

/** ISO 8601 in UTC. Undefined outside the range of `Date`. */
export function formatDate({ seconds, fraction }: Instant): string | undefined {
  const whole: string | null = new Date(seconds * 1000).toJSON();
  return whole?.replace('.000', fraction && `.${fraction}`);
}
