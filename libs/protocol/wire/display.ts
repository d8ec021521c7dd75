/** Values as the command line and the dashboard both show them. */
import { stringifyJson } from './json.ts';

const NONE = '-';

export function formatMetric(value: number | undefined): string {
  if (value === undefined) return NONE;
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-3 && size < 1e6) ? value.toFixed(4) : value.toPrecision(3);
}

/** A parameter or a tag, rounded for reading. `--json` has every digit. */
export function formatValue(value: unknown): string {
  if (value === undefined || value === null) return NONE;
  if (typeof value === 'number')
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));
  return typeof value === 'string' ? value : stringifyJson(value);
}

export function formatDataset(dataset: { name: string; version: number } | null): string {
  return dataset ? `${dataset.name}@${dataset.version}` : NONE;
}

/** In the user's time zone. */
export function formatTime(timestamp: string): string {
  const time = new Date(timestamp);
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}
