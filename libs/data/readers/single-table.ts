/** One table, which is an edge list or labelled rows; or labelled rows in a table for each part. */
import type { TableDataset } from '../dataset.ts';
import { DataError } from '../errors.ts';
import { isTable } from '../source.ts';
import { EDGE_OPTIONS, endsByPosition, namedEnds } from '../tables/edge-ends.ts';
import { holdsNumbers } from '../tables/feature-columns.ts';
import { chooseParts, splitByFile, stacked } from '../tables/parts.ts';
import { columnsFor, listColumns, NONE } from '../tables/roles.ts';
import { couldNameRows, readRows, ROW_OPTIONS } from '../tables/rows.ts';
import type { Column, Table } from '../tables/table.ts';
import type { CheckedOptions } from '../options.ts';
import { EDGE_LIST_OPTIONS, readEdgeList } from './edge-list.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

/** As the UCI repository has its tables: no header, measurements, and a class by name. */
function holdsMeasurements({ hasHeader, columns }: Table): boolean {
  const hasFractions = ({ numbers }: Column): boolean =>
    numbers?.some((value) => !Number.isInteger(value)) ?? false;
  const words = columns.filter((column) => !holdsNumbers(column));
  return !hasHeader && words.length === 1 && columns.length > 2 && columns.slice(0, 2).some(hasFractions);
}

function isEdgeList(table: Table, options: CheckedOptions): boolean {
  if (options.kind === 'graph' || EDGE_OPTIONS.some((option) => options[option] !== undefined)) return true;
  if (options.kind === 'table' || options.labelColumn !== undefined) return false;
  const has = (role: Parameters<typeof columnsFor>[1]): boolean => columnsFor(table.columns, role).length > 0;
  // A feature may be called "source" or "start", and a label "target".
  const isWideWithLabel = table.columns.length > 3 && columnsFor(table.columns, 'label').length > 0;
  const ends = namedEnds(table, options);
  if (ends && !(isWideWithLabel && Math.abs(ends[1].position - ends[0].position) > 1)) return true;
  if (!ends && (has('label') || has('category') || holdsMeasurements(table))) return false;
  if (!ends && !has('id') && endsByPosition(table, options)) return true;
  throw new DataError(
    `${table.name} has ${listColumns(table.columns)}, and it is not clear whether its rows are edges or examples. ` +
      `For edges pass --source-column and --target-column; for examples pass --label-column. ` +
      `Each takes a name or a number from 1.`,
  );
}

function readExamples(table: Table, options: CheckedOptions, notes: string[]): TableDataset {
  const rows = readRows(table, options, { isNodeTable: false, wantsFeatures: true }, notes);
  if (rows.features) return { kind: 'table', ...rows };
  throw new DataError(
    `${table.name} has no column of numbers to learn from among ${listColumns(table.columns)}. ` +
      `If it lists a graph's nodes, give the folder that also holds the edges. Otherwise pass --feature-columns.`,
  );
}

export const singleTable: Reader = {
  form: 'an edge list or a table with a label column (text, Parquet or JSON)',
  async read({ files: all, options }) {
    const files = all.filter(isTable);
    if (files.length !== 1) return undefined;
    const table = await files[0]!.table();
    const notes: string[] = [];
    return isEdgeList(table, options)
      ? { dataset: readEdgeList(table, options, notes), files, options: EDGE_LIST_OPTIONS, notes }
      : {
          dataset: readExamples(table, options, notes),
          files,
          options: [...TEXT_OPTIONS, ...ROW_OPTIONS],
          notes,
        };
  },
};

export const tableParts: Reader = {
  form: 'a table with a label column for each of train, val and test',
  async read({ files: all, options }) {
    const files = chooseParts(all.filter(isTable));
    if (files.length < 2 || options.edgesFile !== undefined) return undefined;
    const tables = await Promise.all(files.map((file) => file.table()));
    if (namedEnds(tables[0]!, options)) return undefined;
    const table = stacked(tables, []);
    if (isEdgeList(table, options)) return undefined;
    // Each part may count its rows from 0.
    const hasRepeatedIds = columnsFor(table.columns, 'id').some((column) => !couldNameRows(column));
    const notes = ["The split is from the files' names."];
    const rows = readExamples(table, { ...(hasRepeatedIds && { idColumn: NONE }), ...options }, notes);
    return {
      dataset: { ...rows, splits: [splitByFile(files, tables)] },
      files,
      options: [...TEXT_OPTIONS, ...ROW_OPTIONS],
      notes,
    };
  },
};
