/** NumPy's datetime64: a count of some unit since 1970. */

export const DATE_CODE = /^M8\[([YMWDhms]|[mun]s)\]$/;

const SECOND = 1_000_000_000n;
const NANOSECONDS: Partial<Record<string, bigint>> = {
  W: 604_800n * SECOND,
  D: 86_400n * SECOND,
  h: 3600n * SECOND,
  m: 60n * SECOND,
  s: SECOND,
  ms: 1_000_000n,
  us: 1000n,
  ns: 1n,
};
const NOT_A_TIME = -(2n ** 63n);

/** In ISO 8601, or "NaT" for what is no date. */
export function dateText(count: bigint, unit: string): string {
  const nanoseconds = count * (NANOSECONDS[unit] ?? 0n);
  const fraction = ((nanoseconds % SECOND) + SECOND) % SECOND;
  const months = Number(count) * (unit === 'Y' ? 12 : 1);
  const date = new Date(
    unit in NANOSECONDS ? Number((nanoseconds - fraction) / SECOND) * 1000 : Date.UTC(1970, months),
  );
  if (count === NOT_A_TIME || Number.isNaN(date.getTime())) return 'NaT';
  const digits = `.${String(fraction).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return `${date.toISOString().slice(0, -'.000Z'.length)}${digits}Z`;
}
