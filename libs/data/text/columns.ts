/** Whether a table's rows are documents, and which columns then hold their text and their labels. */
import { DataError } from '../errors.ts';
import type { CheckedOptions } from '../options.ts';
import { namedEnds } from '../tables/edge-ends.ts';
import { plainName } from '../tables/names.ts';
import { columnsFor, listColumns, namedColumn, NONE, soleColumn, valuesOf } from '../tables/roles.ts';
import { guessFeatures, isBookkeeping } from '../tables/rows.ts';
import { findSplitColumns } from '../tables/split-columns.ts';
import type { Column, Table } from '../tables/table.ts';
import { isSentence } from './prose.ts';

const LABEL_NAMES = ['sentiment', 'polarity', 'topic', 'intent', 'emotion', 'spam', 'rating', 'stars'];
const SAMPLED_ROWS = 200;
/** A larger table is not parsed for text unless its first row or its header promises some. */
const MOST_ROWS_SEARCHED = 100_000;

function holdsSentences({ rowCount }: Table, column: Column): boolean {
  if (
    column.numbers ||
    column.lists ||
    (rowCount > MOST_ROWS_SEARCHED && !/\s|\P{ASCII}/u.test(column.firstText))
  )
    return false;
  const cells = column.texts().slice(0, SAMPLED_ROWS);
  return cells.filter(isSentence).length > cells.length / 2 && new Set(cells).size > cells.length / 2;
}

/** As the two ends of edges between titles do. */
function shareCells(a: Column, b: Column): boolean {
  const cells = new Set(a.texts());
  return b.texts().some((cell) => cells.has(cell));
}

const couldBeClasses = ({ rowCount }: Table, column: Column): boolean =>
  !column.lists && new Set(valuesOf(column)).size <= Math.max(2, rowCount / 2);

/** Leaves out the text, and the columns of ids and splits. */
function othersOf(table: Table, text: readonly Column[]): Column[] {
  const others = table.columns.filter((column) => !text.includes(column));
  const splits = findSplitColumns(others);
  return others.filter((column) => !splits.includes(column) && !isBookkeeping(table, column));
}

function namedLabels(table: Table, text: readonly Column[]): Column[] {
  const free = table.columns.filter((column) => !text.includes(column));
  const usual = free.filter(({ name }) => LABEL_NAMES.includes(plainName(name)));
  return (
    [columnsFor(free, 'label'), columnsFor(free, 'category'), usual].find(({ length }) => length > 0) ?? []
  );
}

export function findLabelColumn(
  table: Table,
  text: readonly Column[],
  { labelColumn }: CheckedOptions,
): Column | undefined {
  if (labelColumn !== undefined)
    return labelColumn === NONE ? undefined : namedColumn(table, labelColumn, 'labelColumn');
  const named = namedLabels(table, text);
  const candidates =
    named.length > 0 ? named : othersOf(table, text).filter((column) => couldBeClasses(table, column));
  return soleColumn(table, candidates, 'labelColumn');
}

/** Undefined for a table of edges or of features. */
export function findTextColumns(table: Table, options: CheckedOptions): Column[] | undefined {
  if (options.textColumn) return options.textColumn.map((name) => namedColumn(table, name, 'textColumn'));
  const isAsked = options.kind === 'text';
  if (!isAsked && namedEnds(table, options)) return undefined;
  const ignored = options.ignoreColumns?.map((name) => namedColumn(table, name, 'ignoreColumns')) ?? [];
  const free = table.columns.filter((column) => !ignored.includes(column));
  const named = columnsFor(free, 'text').filter((column) => !column.numbers && !column.lists);
  const text = named.length > 0 ? named : free.filter((column) => holdsSentences(table, column));
  if (text.length === 0) {
    if (!isAsked) return undefined;
    throw new DataError(
      `${table.name} has no column of sentences among ${listColumns(free)}. Name the text with --text-column.`,
    );
  }
  const labels = options.labelColumn ? [findLabelColumn(table, text, options)] : namedLabels(table, text);
  const rest = othersOf(table, text).filter(
    (column) => !labels.includes(column) && !ignored.includes(column),
  );
  // One column may be the label. Two more may be the ends of edges, and numbers may be features.
  const hasRival = labels.length > 0 ? guessFeatures(table, rest).length > 0 : rest.length > 1;
  if (hasRival && !isAsked) {
    if (named.length === 0) return undefined;
    throw new DataError(
      `${table.name} has text in ${listColumns(text)} beside ${listColumns(rest)}, so its rows may be documents or not. ` +
        `Pass --text-column with the column of the documents, or --text-column none to read the other columns.`,
    );
  }
  if (text.length === 1) return text;
  if (!isAsked && named.length === 0 && labels.length === 0 && shareCells(text[0]!, text[1]!))
    return undefined;
  throw new DataError(
    `${table.name} has text in ${listColumns(text)}. Choose with --text-column; several, separated by commas, are joined. ` +
      'If the rows are edges, pass --text-column none.',
  );
}
