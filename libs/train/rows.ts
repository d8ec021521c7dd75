import { rowId, type Rows, SPLIT_CODES } from '#data';
import { ConfigError } from './errors.ts';

export type SplitRows = Record<'train' | 'val' | 'test', Int32Array>;

export const NO_SPLIT = 'The dataset has too few labelled rows for a split. Use one with more.';

export const allRows = ({ rowCount }: Rows): Int32Array => new Int32Array(rowCount).map((_, row) => row);

/** The rows in each part of one of a dataset's splits. */
export function splitRows(rows: Rows, index: number): SplitRows {
  if (rows.splits.length === 0) throw new ConfigError(NO_SPLIT);
  const split = rows.splits[index];
  if (!split) {
    const last = rows.splits.length - 1;
    throw new ConfigError(
      `split_index is ${index}, but the dataset's splits are numbered 0 to ${last}. Give one of those.`,
    );
  }
  const part = (name: keyof SplitRows): Int32Array => {
    const members = allRows(rows).filter((row) => split[row] === SPLIT_CODES[name]);
    if (members.length > 0) return members;
    throw new ConfigError(
      `Split ${index} of the dataset has no ${name} rows. Add the dataset again with some.`,
    );
  };
  return { train: part('train'), val: part('val'), test: part('test') };
}

/** The row of each of the user's ids. */
export function rowsOfIds(rows: Rows, ids: readonly string[]): Int32Array {
  const found = new Map(ids.map((id) => [id, -1]));
  for (let row = 0; row < rows.rowCount; row++) {
    const id = rowId(rows.ids, row);
    if (found.has(id)) found.set(id, row);
  }
  return Int32Array.from(ids, (id) => {
    const row = found.get(id) ?? -1;
    if (row >= 0) return row;
    throw new ConfigError(
      `The dataset has no id ${JSON.stringify(id)}. Write ids as its files do, such as ${JSON.stringify(rowId(rows.ids, 0))}.`,
    );
  });
}
