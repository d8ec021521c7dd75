/** Features of events and of their nodes that come in files, and how their rows line up with the ids. */
import { wholeDigits } from '../cells.ts';
import type { Features } from '../dataset.ts';
import { counted, DataError, grouped, quote } from '../errors.ts';
import { heightOf, isZeroRow, selectRows } from '../features.ts';
import { listIds } from '../ids.ts';
import type { CheckedOptions } from '../options.ts';
import { readFeatureFile } from '../readers/feature-file.ts';
import { isTable, type SourceFile } from '../source.ts';
import { uniqueIds } from '../tables/id-columns.ts';
import { NONE, valuesOf, wholeNumbersOf } from '../tables/roles.ts';
import { readRows } from '../tables/rows.ts';
import { titleOf, type Column, type Table } from '../tables/table.ts';
import { idsRepeat, type EventNodes } from './nodes.ts';

interface Matrix {
  name: string;
  features: Features;
  /** What a row describes, and the flag that leaves the file out. */
  noun: 'event' | 'node';
  flag: string;
}

type Numbering = Int32Array | Float64Array;

function mismatch({ name, features, noun, flag }: Matrix, facts: string, fix: string): DataError {
  return new DataError(
    `The ${noun}s and their features do not line up: ${name} has ${counted(heightOf(features), 'row')}, but ${facts}. ` +
      `${fix}, or pass ${flag} none.`,
  );
}

/** Ids from 0 index the rows. Ids from 1 do so too if there is a row of padding on top. */
function alignById(matrix: Matrix, ids: Numbering, origin: string, notes: string[]): Features {
  const { name, features, noun } = matrix;
  let [least, greatest] = [Infinity, -Infinity];
  for (const id of ids) [least, greatest] = [Math.min(least, id), Math.max(greatest, id)];
  const first = greatest + 1 - heightOf(features);
  if ((first !== 0 && first !== 1) || least < first) {
    const heights =
      least > 0 ? `${grouped(greatest)} rows, or one more for padding on top` : counted(greatest + 1, 'row');
    throw mismatch(
      matrix,
      `the ids in ${origin} run from ${least} to ${greatest}`,
      least < 0 ? 'Number them from 0 or 1' : `Give ${heights}`,
    );
  }
  const isPadded = first === 0 && least > 0;
  const top = isPadded ? 'row 0 is padding' : `the first row belongs to id ${first}`;
  notes.push(`Read ${name}: ${noun} features, by the ids in ${origin}; ${top}.`);
  if (isPadded && !isZeroRow(features, 0))
    notes.push(
      `Row 0 of ${name} is not all zeros, as padding usually is. If it describes id 1, remove the last row.`,
    );
  return selectRows(
    features,
    Int32Array.from(ids, (id) => id - first),
  );
}

function alignByPosition(matrix: Matrix, count: number, order: string, notes: string[]): Features {
  const { name, features, noun } = matrix;
  const padding = heightOf(features) - count;
  if (padding !== 0 && !(padding === 1 && isZeroRow(features, 0))) {
    throw mismatch(
      matrix,
      `the data has ${counted(count, noun)}`,
      `Give a row for each, with at most a row of zeros on top`,
    );
  }
  notes.push(
    `Read ${name}: ${noun} features, in the order of ${order}${padding ? '; row 0 is padding' : ''}.`,
  );
  return padding
    ? selectRows(
        features,
        new Int32Array(count).map((_, row) => row + 1),
      )
    : features;
}

function asNumbers(ids: readonly string[]): Float64Array | undefined {
  return ids.every((id) => wholeDigits(id) !== undefined) ? Float64Array.from(ids, Number) : undefined;
}

function eventIds(table: Table, column: Column, options: CheckedOptions): Numbering {
  const whole = wholeNumbersOf(column);
  if (whole?.every((id, row) => row === 0 || id > whole[row - 1]!)) return whole;
  const ids = asNumbers(listIds({ ids: uniqueIds(table, column, options), rowCount: table.rowCount }));
  if (ids) return ids;
  const row = valuesOf(column).findIndex((id) => wholeDigits(id) === undefined);
  throw new DataError(
    `${table.place(row)}: the id ${quote(valuesOf(column)[row]!)} in ${titleOf(column)} is not the number of a row of ` +
      `features. Pass --id-column none if the features follow the order of ${table.name}.`,
  );
}

/** A row per row of `table`. */
export async function readEventFeatures(
  file: SourceFile,
  { table, id }: { table: Table; id: Column | undefined },
  options: CheckedOptions,
  notes: string[],
): Promise<Features> {
  const features = await readFeatureFile(file, undefined, { decimal: options.decimal }, notes);
  const matrix = { name: file.name, features, noun: 'event', flag: '--event-features-file' } as const;
  return id
    ? alignById(matrix, eventIds(table, id, options), `${table.name}, ${titleOf(id)}`, notes)
    : alignByPosition(matrix, table.rowCount, table.name, notes);
}

function fromNodeTable(
  table: Table,
  nodes: EventNodes,
  options: CheckedOptions,
  notes: string[],
): Features | undefined {
  const fix = 'or pass --features-file none';
  if (idsRepeat(nodes)) {
    throw new DataError(
      `Users and items share ids, so those in ${table.name} could mean either. Give them different ids, ${fix}.`,
    );
  }
  const rowOptions = { ids: options.ids, decimal: options.decimal, labelColumn: NONE, splitColumn: NONE };
  const rows = readRows(table, rowOptions, { isNodeTable: true, wantsFeatures: true }, notes);
  if (!rows.features) return undefined;
  const rowOf = new Map(listIds(rows).map((id, row) => [id.normalize(), row]));
  const ids = listIds(nodes);
  const order = Int32Array.from(ids, (id) => rowOf.get(id.normalize()) ?? -1);
  if (order.includes(-1)) {
    const missing = counted(order.filter((row) => row < 0).length, 'such node');
    throw new DataError(
      `The node ${quote(ids[order.indexOf(-1)]!)} has events but no row in ${table.name} (${missing} in all). Add the rows, ${fix}.`,
    );
  }
  if (rows.rowCount > nodes.rowCount)
    notes.push(
      `Left out of ${table.name}: ${counted(rows.rowCount - nodes.rowCount, 'node')} without events.`,
    );
  return selectRows(rows.features, order);
}

/** A row per node. `origin` is the table of events. Undefined for a node table without numbers. */
export async function readNodeFeatures(
  file: SourceFile,
  nodes: EventNodes & { origin: string },
  options: CheckedOptions,
  notes: string[],
): Promise<Features | undefined> {
  if (isTable(file)) return fromNodeTable(await file.table(), nodes, options, notes);
  const features = await readFeatureFile(file, undefined, options, notes);
  const matrix = { name: file.name, features, noun: 'node', flag: '--features-file' } as const;
  const ids = asNumbers(listIds(nodes));
  if (!ids)
    throw mismatch(
      matrix,
      `the ids in ${nodes.origin} are not row numbers`,
      'Give a table with a column of ids',
    );
  return idsRepeat(nodes)
    ? alignByPosition(matrix, nodes.rowCount, "the users' ids and then the items'", notes)
    : alignById(matrix, ids, nodes.origin, notes);
}
