import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { loadSafetensors, type Tensor } from '#tensor';

/** The tensors under `prefix` in one of the files that make_answers.py writes. */
export function fixture(file: string, prefix = ''): Record<string, Tensor> {
  const { tensors } = loadSafetensors(readFileSync(new URL(`${file}.safetensors`, import.meta.url)));
  const entries = [...tensors].filter(([name]) => name.startsWith(prefix));
  expect(entries, `${prefix} in ${file}`).not.toHaveLength(0);
  return Object.fromEntries(entries.map(([name, value]) => [name.slice(prefix.length), value]));
}

/** The same shape, and no element further off than `tolerance`. NaN is never close. */
export function expectClose(actual: Tensor, expected: Tensor, tolerance = 1e-4, label = ''): void {
  expect(actual.shape, label).toEqual(expected.shape);
  const wanted = expected.toArray();
  const error = actual
    .toArray()
    .reduce((worst, value, i) => Math.max(worst, Math.abs(value - wanted[i]!)), 0);
  expect(error, label).toBeLessThanOrEqual(tolerance);
}
