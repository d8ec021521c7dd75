/** Reads a table with one row per node or example: its ids, labels, splits and features. */
import { wholeDigits } from '../cells.ts';
import type { Rows } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { labelsFromTexts } from '../labels.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { featuresFromColumns, holdsNumbers } from './feature-columns.ts';
import { uniqueIds } from './id-columns.ts';
import { isNamedLikeId, suggestsRole } from './names.ts';
import {
  columnsFor,
  countsFromZero,
  FreeColumns,
  listColumns,
  noteUnused,
  soleColumn,
  valuesOf,
} from './roles.ts';
import {
  findMaskColumns,
  findSplitColumns,
  maskedPart,
  splitFromColumn,
  splitFromMasks,
} from './split-columns.ts';
import { titleOf, type Column, type Table } from './table.ts';

export const ROW_OPTIONS = [
  'idColumn',
  'labelColumn',
  'splitColumn',
  'featureColumns',
  'ignoreColumns',
  'unlabelled',
  'decimal',
] as const satisfies OptionName[];

interface Use {
  /** Edges refer to nodes, so a node table's first column is its ids unless another is named so. */
  isNodeTable: boolean;
  /** False if the features come from another file. */
  wantsFeatures: boolean;
}

const FEWEST_CAPTIONS = 5;
/** In such a file, the one column whose values repeat is the label, whatever it is called. */
const LABELS_FILE = /(^|[^a-z])(targets?|labels?|classes)\./i;

const distinctCount = (column: Column): number => new Set<unknown>(column.numbers ?? column.texts()).size;

/** Whether the cells are distinct, and are names or whole numbers. */
export function couldNameRows(column: Column): boolean {
  if (column.lists) return false;
  const cells = valuesOf(column);
  const holdsIds = !holdsNumbers(column) || cells.every((cell) => wholeDigits(cell) !== undefined);
  return holdsIds && distinctCount(column) === cells.length;
}

function guessId(table: Table, free: readonly Column[], { isNodeTable }: Use): Column | undefined {
  const named = soleColumn(table, columnsFor(free, 'id'), 'idColumn');
  if (named) return named;
  const isIndex = (column: Column): boolean =>
    suggestsRole(column.name, 'index') || (table.hasHeader && column.name === '' && column.position === 0);
  const first = free.find((column) => !isIndex(column));
  const index = free.find(isIndex);
  if (!first || first.lists || first.position > (index?.position === 0 ? 1 : 0)) return index;
  const hasOtherRole = (['label', 'category', 'split', 'features'] as const).some((role) =>
    suggestsRole(first.name, role),
  );
  // A lone column with repeats is a list of labels.
  if (isNodeTable && !table.hasHeader && table.columns.length > 1) return first;
  if (hasOtherRole || !couldNameRows(first)) return index;
  const isEvident = isNamedLikeId(first) || !holdsNumbers(first) || countsFromZero(first);
  return isEvident || (isNodeTable && !index) ? first : index;
}

function guessUnnamedLabel(table: Table, free: readonly Column[]): Column | undefined {
  if (free.length === 0) return undefined;
  const words = free.filter((column) => !holdsNumbers(column));
  const [candidate, ...others] = words.length > 0 ? words : free;
  const holdsClasses = words.length > 0 || valuesOf(candidate!).every((cell) => !/[.,]\d*[1-9]/.test(cell));
  if (others.length === 0 && holdsClasses && distinctCount(candidate!) < table.rowCount) return candidate;
  throw new DataError(
    `${table.name} has no header, and any of ${listColumns(free)} may be the label. ` +
      `Pass --label-column with its number, or --label-column none.`,
  );
}

function guessLabel(table: Table, free: readonly Column[]): Column | undefined {
  if (!table.hasHeader) return guessUnnamedLabel(table, free);
  // In Gephi's tables, "Label" is each node's caption, which a few nodes may share.
  const isCaption = (column: Column): boolean =>
    table.rowCount >= FEWEST_CAPTIONS &&
    !holdsNumbers(column) &&
    distinctCount(column) >= 0.9 * table.rowCount;
  const scalars = free.filter((column) => !column.lists);
  const labels = columnsFor(scalars, 'label').filter((column) => !isCaption(column));
  const hasCoordinates = scalars.some(({ name }) => name.toLowerCase() === 'x');
  // A column with one value, like the type in a graph database's export, is no label.
  const categories = columnsFor(scalars, 'category').filter(
    (column) => distinctCount(column) > 1 && !(hasCoordinates && column.name.toLowerCase() === 'y'),
  );
  const repeating = (): Column[] =>
    LABELS_FILE.test(table.name)
      ? scalars.filter((column) => distinctCount(column) > 1 && distinctCount(column) <= table.rowCount / 2)
      : [];
  return soleColumn(
    table,
    [labels, categories].find(({ length }) => length > 0) ?? repeating(),
    'labelColumn',
  );
}

/** Another id, label or split among the features would leak the answer or the order of rows. */
export function isBookkeeping(table: Table, column: Column): boolean {
  return (
    isNamedLikeId(column) ||
    maskedPart(column) !== undefined ||
    (table.hasHeader && column.name === '') ||
    (['id', 'index', 'label', 'split'] as const).some((role) => suggestsRole(column.name, role))
  );
}

export function guessFeatures(table: Table, free: readonly Column[]): Column[] {
  const lists = free.filter((column) =>
    column.lists?.some((list) => list?.length && typeof list[0] !== 'string'),
  );
  const namedLists = columnsFor(lists, 'features');
  if (lists.length > 0)
    return [soleColumn(table, namedLists.length > 0 ? namedLists : lists, 'featureColumns')!];
  return free.filter((column) => !isBookkeeping(table, column) && holdsNumbers(column));
}

/** Options claim their columns first; the guesses then take from what is left. */
function assignRoles(
  table: Table,
  options: CheckedOptions,
  use: Use,
): Record<'id' | 'label' | 'splits' | 'masks' | 'features', Column[]> {
  const free = new FreeColumns(table, options);
  free.given('ignoreColumns');
  let [id, label, splits] = [free.given('idColumn'), free.given('labelColumn'), free.given('splitColumn')];
  let features = free.given('featureColumns');
  const masks = splits ? [] : free.take(findMaskColumns(free.columns));
  splits ??= free.take(findSplitColumns(free.columns));
  id ??= free.take([guessId(table, free.columns, use)]);
  label ??= free.take([guessLabel(table, free.columns)]);
  features ??= use.wantsFeatures ? guessFeatures(table, free.columns) : [];
  return { id, label, splits, masks, features };
}

/** A spreadsheet's sums would pass for one more example. */
function refuseTotalRow({ columns: [first], rowCount, place }: Table): void {
  const cells = first && !first.numbers ? first.texts() : [];
  const last = cells.at(-1) ?? '';
  if (!/^((grand )?totals?|sum):?$/i.test(last) || cells.indexOf(last) < rowCount - 1) return;
  throw new DataError(
    `${place(rowCount - 1)}: ${quote(last)} seems to start a row of sums. Remove it, or pass --ids text to keep it.`,
  );
}

export function readRows(table: Table, options: CheckedOptions, use: Use, notes: string[]): Rows {
  const { name, rowCount, place } = table;
  if (rowCount === 0) throw new DataError(`${name} has a header but no rows. Check that it was saved whole.`);
  checkLimit('rows', rowCount, name);
  if (options.ids !== 'text') refuseTotalRow(table);
  const { id, label, splits, masks, features } = assignRoles(table, options, use);
  const roles = Object.entries({ ids: id, labels: label, split: [...splits, ...masks], features })
    .filter(([, columns]) => columns.length > 0)
    .map(([role, columns]) => `${role} from ${listColumns(columns)}`);
  notes.push(
    ...table.notes,
    `Read ${name}: ${[...(id[0] ? [] : ['row numbers as ids']), ...roles].join('; ')}.`,
  );
  noteUnused(table, [...id, ...label, ...splits, ...masks, ...features], notes);

  const ids = id[0] ? uniqueIds(table, id[0], options) : 'row-numbers';
  const labels =
    label[0] &&
    labelsFromTexts(valuesOf(label[0]), {
      name: `${name}, ${titleOf(label[0])}`,
      place,
      unlabelled: options.unlabelled,
      notes,
    });
  return {
    rowCount,
    ids,
    ...(features.length > 0 && { features: featuresFromColumns(table, features, options) }),
    ...(table.hasHeader && features.length > 1 && { featureNames: features.map((column) => column.name) }),
    ...(labels && { labels }),
    splits: [
      ...splits.map((column) => splitFromColumn(table, column)),
      ...(masks.length > 0 ? [splitFromMasks(table, masks)] : []),
    ],
  };
}
