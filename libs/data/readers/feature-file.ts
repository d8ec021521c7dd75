/** Features that come in a file of their own, and how their rows line up with the nodes. */
import type { Features, RowIds } from '../dataset.ts';
import { counted, DataError, listOf, printable, quote } from '../errors.ts';
import {
  featuresFromArray,
  featuresFromDisk,
  featuresFromEntries,
  heightOf,
  selectRows,
} from '../features.ts';
import { readMatrixMarket } from '../formats/matrix-market.ts';
import { parseNpy } from '../formats/npy.ts';
import { type Arrays, Npz } from '../formats/npz.ts';
import { findSparseMatrix } from '../formats/scipy.ts';
import { parseTorchTensor } from '../formats/torch.ts';
import { rowId } from '../ids.ts';
import type { CheckedOptions } from '../options.ts';
import { isTable, type SourceFile } from '../source.ts';
import { lookUpIds, uniqueIds, type KnownIds } from '../tables/id-columns.ts';
import { featuresFromColumns, holdsNumbers } from '../tables/feature-columns.ts';
import { COLUMN_NAMES, isNamedLikeId, suggestsRole } from '../tables/names.ts';
import { columnsFor, countsFromZero, namedColumn, noteUnused } from '../tables/roles.ts';
import { couldNameRows, isBookkeeping } from '../tables/rows.ts';
import { titleOf, type Column, type Table } from '../tables/table.ts';
import { featuresByNode } from './feature-lists.ts';

type Nodes = KnownIds & { name: string };

export const FEATURE_KEYS = [...COLUMN_NAMES.features, 'node_features', 'node_feat', 'attr_matrix', 'X'];

export function noteUnusedArrays(npz: Arrays, notes: string[]): void {
  const unused = npz.unusedKeys();
  if (unused.length > 0) notes.push(`Not used in ${npz.name}: ${listOf(unused.map(quote))}.`);
}

function fromArchive(npz: Arrays, notes: string[]): Features {
  const entries = findSparseMatrix(npz, ['']);
  if (entries) return featuresFromEntries(entries);
  const key = npz.keys.length === 1 ? npz.keys[0] : npz.find(...FEATURE_KEYS);
  if (key === undefined) {
    throw new DataError(
      `${npz.name} has ${listOf(npz.keys.map(printable)) || 'no arrays'}, and it is not clear which are the features. ` +
        `Save them alone, or under the name "features".`,
    );
  }
  const features = featuresFromArray(npz.get(key));
  noteUnusedArrays(npz, notes);
  return features;
}

function checkHeight(height: number, file: string, nodes: Nodes): void {
  if (height === nodes.rowCount) return;
  throw new DataError(
    `${file} has ${counted(height, 'row')} of features, but ${nodes.name} has ${counted(nodes.rowCount, 'node')}. ` +
      `Give one row for each node, or pass --features-file none.`,
  );
}

/** The ids as row numbers, if they are 0 to n - 1 or 1 to n in another order. */
function asPermutation(ids: RowIds): Int32Array | undefined {
  if (ids === 'row-numbers' || !ids.every((id) => /^(0|[1-9]\d{0,8})$/.test(id))) return undefined;
  const first = ids.includes('0') ? 0 : 1;
  const rows = Int32Array.from(ids, (id) => Number(id) - first);
  return rows.every((row) => row < ids.length) ? rows : undefined;
}

function alignByPosition(
  features: Features,
  file: string,
  nodes: Nodes,
  options: CheckedOptions,
  notes: string[],
): Features {
  checkHeight(heightOf(features), file, nodes);
  const byId = asPermutation(nodes.ids);
  const isShuffled = byId?.some((row, position) => row !== position) ?? false;
  if (isShuffled && !options.featureRows) {
    throw new DataError(
      `${nodes.name} numbers its nodes consecutively but lists them in another order, so the rows of ${file} may ` +
        `follow either. Pass --feature-rows table if they follow ${nodes.name}, or --feature-rows id if they follow the ids.`,
    );
  }
  const followsIds = options.featureRows === 'id' && nodes.ids !== 'row-numbers';
  if (followsIds && !byId) {
    throw new DataError(
      `--feature-rows id needs consecutive ids from 0 or 1, which ${nodes.name} lacks. Leave it out.`,
    );
  }
  notes.push(
    `Read ${file}: one row of features per node, in the order of ${followsIds ? 'the ids' : nodes.name}.`,
  );
  return followsIds ? selectRows(features, byId!) : features;
}

/** The column that says which node each row describes: by its name, or because it holds the nodes' ids. */
function findIdColumn(table: Table, nodes: Nodes, options: CheckedOptions): Column | undefined {
  const [named] = columnsFor(table.columns, 'id');
  const [first, second] = table.columns;
  if (named || !first || !second || first.lists) return named;
  // pandas numbers rows 0, 1, 2, ... whatever their ids are.
  const isIndex = table.hasHeader && (first.name === '' || suggestsRole(first.name, 'index'));
  if (isIndex && countsFromZero(first))
    return findIdColumn({ ...table, columns: table.columns.slice(1) }, nodes, options);
  if (!couldNameRows(first)) return undefined;
  const isEvident = isNamedLikeId(first) || !holdsNumbers(first);
  return isEvident || !lookUpIds(first, nodes, options).includes(-1) ? first : undefined;
}

function fromTable(
  table: Table,
  nodes: Nodes | undefined,
  options: CheckedOptions,
  notes: string[],
): Features {
  const ignored = (options.ignoreColumns ?? []).map((name) => namedColumn(table, name, 'ignoreColumns'));
  const id = nodes && findIdColumn(table, nodes, options);
  const columns = table.columns.filter(
    (column) =>
      column !== id &&
      !isBookkeeping(table, column) &&
      !ignored.includes(column) &&
      (column.lists || holdsNumbers(column)),
  );
  notes.push(...table.notes);
  noteUnused(table, [id, ...columns], notes);
  const features = featuresFromColumns(table, columns, options);
  if (!id) return nodes ? alignByPosition(features, table.name, nodes, options, notes) : features;

  const ids = uniqueIds(table, id, options);
  checkHeight(table.rowCount, table.name, nodes);
  const order = new Int32Array(table.rowCount).fill(-1);
  lookUpIds(id, nodes, options).forEach((node, row) => {
    if (node < 0 || order[node]! >= 0) {
      throw new DataError(
        `${table.place(row)}: ${quote(rowId(ids, row))} is not a node of ${nodes.name}, or has features already. ` +
          `Give one row for each node.`,
      );
    }
    order[node] = row;
  });
  notes.push(`Read ${table.name}: features, matched to nodes by the ids in ${titleOf(id)}.`);
  return selectRows(features, order);
}

async function fromArrayFile(file: SourceFile, nodes: Nodes | undefined, notes: string[]): Promise<Features> {
  const { name, format } = file;
  const large = file.largeRows();
  if (large) {
    // Before the minutes that it may take to check every value.
    if (nodes) checkHeight(large.rowCount, name, nodes);
    return featuresFromDisk(large);
  }
  if (format === 'mtx') return featuresFromEntries(await readMatrixMarket(file));
  const bytes = await file.bytes();
  if (format === 'npz') return fromArchive(new Npz(bytes, name), notes);
  return featuresFromArray((format === 'npy' ? parseNpy : parseTorchTensor)(bytes, name));
}

/** Features in the order of `nodes`. Without nodes, row i describes node i. */
export async function readFeatureFile(
  file: SourceFile,
  nodes: Nodes | undefined,
  options: CheckedOptions,
  notes: string[],
): Promise<Features> {
  const lists = nodes && (await featuresByNode(file, nodes, options, notes));
  if (lists) return lists;
  if (isTable(file)) return fromTable(await file.table(), nodes, options, notes);
  const features = await fromArrayFile(file, nodes, notes);
  return nodes ? alignByPosition(features, file.name, nodes, options, notes) : features;
}
