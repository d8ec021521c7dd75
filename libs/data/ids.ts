import type { RowIds } from './dataset.ts';
import { checkLimit } from './limits.ts';

/** The user's own name for a row. */
export function rowId(ids: RowIds, row: number): string {
  return ids === 'row-numbers' ? String(row) : ids[row]!;
}

export function listIds({ ids, rowCount }: { ids: RowIds; rowCount: number }): readonly string[] {
  return ids === 'row-numbers' ? Array.from({ length: rowCount }, (_, row) => String(row)) : ids;
}

/** Ids 0, 1, 2, ... need no list. */
export function compactIds(ids: readonly string[], subject: string): RowIds {
  if (ids.every((id, row) => id === String(row))) return 'row-numbers';
  const characters = ids.reduce((sum, id) => sum + id.length, 0);
  checkLimit('idCharacters', characters, subject);
  return ids;
}
