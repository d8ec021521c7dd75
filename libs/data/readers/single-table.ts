/** One table: an edge list, or labelled rows. */
import { DataError } from '../errors.ts';
import { isTable } from '../source.ts';
import { EDGE_ATTRIBUTE_OPTIONS } from '../tables/edge-attributes.ts';
import { EDGE_OPTIONS, endsByPosition, namedEnds } from '../tables/edge-ends.ts';
import { readBareEdges } from '../tables/edges.ts';
import { columnsFor, listColumns } from '../tables/roles.ts';
import { readRows, ROW_OPTIONS } from '../tables/rows.ts';
import type { Table } from '../tables/table.ts';
import type { CheckedOptions } from '../options.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

function isEdgeList(table: Table, options: CheckedOptions): boolean {
  if (EDGE_OPTIONS.some((option) => options[option] !== undefined)) return true;
  if (options.labelColumn !== undefined) return false;
  const has = (role: Parameters<typeof columnsFor>[1]): boolean => columnsFor(table.columns, role).length > 0;
  // A feature may be called "source" or "start", and a label "target".
  const isWideWithLabel = table.columns.length > 3 && columnsFor(table.columns, 'label').length > 0;
  const ends = namedEnds(table, options);
  if (ends && !(isWideWithLabel && Math.abs(ends[1].position - ends[0].position) > 1)) return true;
  if (!ends && (has('label') || has('category'))) return false;
  if (!ends && !has('id') && endsByPosition(table, options)) return true;
  throw new DataError(
    `${table.name} has ${listColumns(table.columns)}, and it is not clear whether its rows are edges or examples. ` +
      `For edges pass --source-column and --target-column; for examples pass --label-column. ` +
      `Each takes a name or a number from 1.`,
  );
}

export const singleTable: Reader = {
  form: 'an edge list or a table with a label column (text, Parquet or JSON)',
  async read({ files: all, options }) {
    const files = all.filter(isTable);
    if (files.length !== 1) return undefined;
    const table = await files[0]!.table();
    const notes: string[] = [];
    if (isEdgeList(table, options)) {
      const edges = readBareEdges(table, options, notes);
      return {
        dataset: { kind: 'graph', ...edges, splits: [] },
        files,
        options: [...TEXT_OPTIONS, ...EDGE_OPTIONS, ...EDGE_ATTRIBUTE_OPTIONS],
        notes,
      };
    }
    const rows = readRows(table, options, { isNodeTable: false, wantsFeatures: true }, notes);
    if (!rows.features) {
      throw new DataError(
        `${table.name} has no column of numbers to learn from among ${listColumns(table.columns)}. ` +
          `If it lists a graph's nodes, give the folder that also holds the edges. Otherwise pass --feature-columns.`,
      );
    }
    return { dataset: { kind: 'table', ...rows }, files, options: [...TEXT_OPTIONS, ...ROW_OPTIONS], notes };
  },
};
