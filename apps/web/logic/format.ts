import { formatMetric as formatNumber, stringifyJson } from '#protocol/wire';

export { formatDataset, formatTime, formatValue } from '#protocol/wire';

/** In JSON, a number that is not finite is a string. */
export const formatMetric = (value: number | string | null | undefined): string =>
  formatNumber(value === null || value === undefined ? undefined : Number(value));

/** Users' keys may be `constructor` or `__proto__`. */
export const own = <Value>(record: Readonly<Record<string, Value>>, key: string): Value | undefined =>
  Object.hasOwn(record, key) ? record[key] : undefined;

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${Number(seconds.toPrecision(2))} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${Math.floor(seconds % 60)} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function formatDuration({
  startedAt,
  finishedAt,
}: Record<'startedAt' | 'finishedAt', string | null>): string {
  return startedAt
    ? formatSeconds(
        Math.max(0, (finishedAt ? Date.parse(finishedAt) : Date.now()) - Date.parse(startedAt)) / 1000,
      )
    : '-';
}

/** Short enough for an axis. */
export function formatTick(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e4 && size < 1e12)
    return value.toLocaleString('en', { notation: 'compact', maximumSignificantDigits: 4 });
  return size !== 0 && (size < 1e-3 || size >= 1e12)
    ? Number(value.toPrecision(3)).toExponential()
    : String(Number(value.toPrecision(4)));
}

/** A word for a command that people paste into a shell. */
export const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

export const keysOf = (records: readonly Readonly<Record<string, unknown>>[]): string[] => [
  ...new Set(records.flatMap((record) => Object.keys(record))),
];

export function differingKeys(records: readonly Readonly<Record<string, unknown>>[]): string[] {
  return keysOf(records).filter(
    (key) => new Set(records.map((record) => stringifyJson(own(record, key) ?? null))).size > 1,
  );
}

/** For a few columns: keys with several values, those that most records have first. Only failing that, keys that some lack. */
export function tellingKeys(records: readonly Readonly<Record<string, unknown>>[]): string[] {
  const valuesOf = (key: string): string[] =>
    records.flatMap((record) => (Object.hasOwn(record, key) ? stringifyJson(record[key] ?? null) : []));
  const varied = keysOf(records)
    .map((key) => ({ key, values: valuesOf(key) }))
    .filter(({ values }) => new Set(values).size > 1)
    .sort((a, b) => b.values.length - a.values.length);
  return varied.length > 0 ? varied.map(({ key }) => key) : differingKeys(records);
}

/** Numbers by size, text as people sort it, and what is missing last in both directions. */
export function compareValues(a: unknown, b: unknown, sign = 1): number {
  const isMissing = (value: unknown): boolean => value === undefined || value === null || Number.isNaN(value);
  if (isMissing(a) || isMissing(b)) return Number(isMissing(a)) - Number(isMissing(b));
  if (typeof a === 'number' && typeof b === 'number') return a === b ? 0 : sign * (a - b);
  const [first, second] = [a, b].map((value) =>
    typeof value === 'string' ? value : stringifyJson(value),
  ) as [string, string];
  return sign * first.localeCompare(second, 'en', { numeric: true });
}
