import type { Tensor } from '#tensor';
import { fixture } from './fixtures.ts';

/** The cases that toolbox.py records: a name in our registry, what it is given, and the answer. */
export function toolboxCases(
  kind: 'optimizer' | 'schedule' | 'initializer',
): { name: string; given: unknown[]; expected: Tensor }[] {
  return Object.entries(fixture('toolbox', `${kind}/`)).map(([key, expected]) => {
    const [name, ...given] = JSON.parse(key) as [string, ...unknown[]];
    return { name, given, expected };
  });
}
