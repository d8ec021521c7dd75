import type { TestContext } from 'vitest';

/** Skips a test aloud, since the default reporter only counts what was skipped. */
export function skipUnless({ task, skip }: TestContext, isPossible: boolean, cause: string) {
  if (isPossible) return;
  console.warn(`Skipped "${task.name}": ${cause}.`);
  skip(cause);
}
