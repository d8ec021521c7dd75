import type { Rows } from '../dataset.ts';
import { heightOf } from '../features.ts';
import type { CheckedOptions } from '../options.ts';
import { isTable, type SourceFile } from '../source.ts';
import { readRows } from '../tables/rows.ts';
import { readFeatureFile } from './feature-file.ts';

/** Nodes from their table, their file of features, or both. */
export async function readNodes(
  { nodes, features: file }: { nodes: SourceFile | undefined; features: SourceFile | undefined },
  options: CheckedOptions,
  notes: string[],
): Promise<Rows> {
  if (!nodes) {
    const features = await readFeatureFile(file!, undefined, options, notes);
    notes.push(`There is no node table, so row i of ${file!.name} describes the node with id i.`);
    return { rowCount: heightOf(features), ids: 'row-numbers', features, splits: [] };
  }
  const rowOptions = { ...options };
  // With a table of features, the columns to leave out are that table's.
  if (file && isTable(file)) delete rowOptions.ignoreColumns;
  const rows = readRows(await nodes.table(), rowOptions, { isNodeTable: true, wantsFeatures: !file }, notes);
  if (file) rows.features = await readFeatureFile(file, { ...rows, name: nodes.name }, options, notes);
  return rows;
}
