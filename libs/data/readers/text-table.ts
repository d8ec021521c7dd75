/** A table with a column of text, or one such table for each part. */
import { packDocuments } from '../documents.ts';
import { DataError } from '../errors.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { isArray, isTable, listFiles, type SourceFile } from '../source.ts';
import { chooseParts, splitByFile, stacked } from '../tables/parts.ts';
import { columnsFor, listColumns, NONE } from '../tables/roles.ts';
import { couldNameRows, readRows } from '../tables/rows.ts';
import { type Column, type Table } from '../tables/table.ts';
import { findLabelColumn, findTextColumns } from '../text/columns.ts';
import { type Reader, TEXT_OPTIONS } from './reader.ts';

const OPTIONS = [
  ...TEXT_OPTIONS,
  'kind',
  'textColumn',
  'idColumn',
  'labelColumn',
  'splitColumn',
  'ignoreColumns',
  'unlabelled',
] as const satisfies OptionName[];
const NOT_TEXT = ['sourceColumn', 'targetColumn', 'featureColumns', 'edgesFile', 'nodesFile'] as const;

/** A fault in a table that is not known to hold text is for the readers after this one to name. */
async function tableOf(file: SourceFile, { kind, textColumn }: CheckedOptions): Promise<Table | undefined> {
  try {
    return await file.table();
  } catch (error) {
    if (kind || textColumn || !(error instanceof DataError)) throw error;
    return undefined;
  }
}

export const textTable: Reader = {
  form: 'a table with a column of text',
  async read({ files: all, options }) {
    const isAsked = options.kind === 'text' || options.textColumn !== undefined;
    const isOther =
      options.kind !== undefined ||
      options.timeColumn !== undefined ||
      all.some(isArray) ||
      NOT_TEXT.some((option) => options[option]);
    if (options.textColumn?.join() === NONE || (isOther && !isAsked)) return undefined;
    const files = chooseParts(all.filter(isTable));
    const first = files[0] && (await tableOf(files[0], options));
    const text = first && findTextColumns(first, options);
    if (!first || !text) return undefined;

    const tables = await Promise.all(files.map((file) => file.table()));
    const whole = tables.length > 1 ? stacked(tables, text) : first;
    const isText = ({ position }: Column): boolean => text.some((column) => column.position === position);
    const table = { ...whole, columns: whole.columns.filter((column) => !isText(column)) };
    const numberOf = (column?: Column): string =>
      column ? column.name || String(column.position + 1) : NONE;
    // Each part may count its rows from 0.
    const id = whole.columns.find(
      (column) =>
        !isText(column) &&
        (columnsFor([column], 'id').length > 0 || /[_ ]id$/i.test(column.name)) &&
        couldNameRows(column),
    );
    const roles = {
      idColumn: numberOf(id),
      ...options,
      labelColumn: numberOf(findLabelColumn(first, text, options)),
      featureColumns: undefined,
    };
    const notes = [`Read ${listFiles(files)} as text: a document for each row, from ${listColumns(text)}.`];
    const rows = readRows(table, roles, { isNodeTable: false, wantsFeatures: false }, notes);
    const cells = text.map(({ position }) =>
      whole.columns.find((column) => column.position === position)!.texts(),
    );
    const documents = cells[0]!.map((_, row) => cells.map((column) => column[row]).join('\n'));
    return {
      dataset: {
        kind: 'text',
        ...rows,
        ...packDocuments(documents, whole.name),
        ...(tables.length > 1 && { splits: [splitByFile(files, tables)] }),
      },
      files,
      options: OPTIONS,
      notes,
    };
  },
};
