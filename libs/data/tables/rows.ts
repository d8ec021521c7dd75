/** Reads a table with one row per node or example: its ids, labels, splits and features. */
import { wholeDigits } from '../cells.ts';
import type { Rows } from '../dataset.ts';
import { DataError } from '../errors.ts';
import { labelsFromTexts } from '../labels.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { featuresFromColumns, holdsNumbers } from './feature-columns.ts';
import { uniqueIds } from './id-columns.ts';
import { suggestsRole } from './names.ts';
import {
  columnsFor,
  countsFromZero,
  listColumns,
  namedColumn,
  NONE,
  noteUnused,
  soleColumn,
  valuesOf,
} from './roles.ts';
import { findSplitColumns, maskedPart, splitFromColumn, splitFromMasks } from './split-columns.ts';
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

const isNamedLikeId = ({ name }: Column): boolean => /([\s_.-](id|Id|ID)|[a-z](Id|ID))$/.test(name);
const distinctCount = (column: Column): number => new Set<unknown>(column.numbers ?? column.texts()).size;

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
  const holdsIds = !holdsNumbers(first) || valuesOf(first).every((cell) => wholeDigits(cell) !== undefined);
  if (isNodeTable && !table.hasHeader) return first;
  if (hasOtherRole || !holdsIds || distinctCount(first) < table.rowCount) return index;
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
  const scalars = free.filter((column) => !column.lists);
  const hasCoordinates = scalars.some(({ name }) => name.toLowerCase() === 'x');
  // A column with one value, like the type in a graph database's export, is no label.
  const categories = columnsFor(scalars, 'category').filter(
    (column) => distinctCount(column) > 1 && !(hasCoordinates && column.name.toLowerCase() === 'y'),
  );
  return (
    soleColumn(table, columnsFor(scalars, 'label'), 'labelColumn') ??
    soleColumn(table, categories, 'labelColumn')
  );
}

function guessFeatures(table: Table, free: readonly Column[]): Column[] {
  const lists = free.filter((column) =>
    column.lists?.some((list) => list?.length && typeof list[0] !== 'string'),
  );
  const namedLists = columnsFor(lists, 'features');
  if (lists.length > 0)
    return [soleColumn(table, namedLists.length > 0 ? namedLists : lists, 'featureColumns')!];
  // Another id, label or split among the features would leak the answer or the order of rows.
  const isBookkeeping = (column: Column): boolean =>
    isNamedLikeId(column) ||
    maskedPart(column) !== undefined ||
    (table.hasHeader && column.name === '') ||
    (['id', 'index', 'label', 'split'] as const).some((role) => suggestsRole(column.name, role));
  return free.filter((column) => !isBookkeeping(column) && holdsNumbers(column));
}

/** Options claim their columns first; the guesses then take from what is left. */
function assignRoles(
  table: Table,
  options: CheckedOptions,
  use: Use,
): Record<'id' | 'label' | 'splits' | 'masks' | 'features', Column[]> {
  const free = new Set(table.columns);
  const take = (columns: readonly (Column | undefined)[]): Column[] => {
    const taken = columns.filter((column) => column !== undefined);
    for (const column of taken) free.delete(column);
    return taken;
  };
  const given = (
    option: Exclude<(typeof ROW_OPTIONS)[number], 'unlabelled' | 'decimal'>,
  ): Column[] | undefined => {
    const wanted = options[option];
    if (wanted === undefined) return undefined;
    return take(
      [wanted].flat().map((name) => (name === NONE ? undefined : namedColumn(table, name, option))),
    );
  };
  given('ignoreColumns');
  let [id, label, splits] = [given('idColumn'), given('labelColumn'), given('splitColumn')];
  let features = given('featureColumns');
  const masks = splits ? [] : take([...free].filter(maskedPart));
  splits ??= take(findSplitColumns([...free]));
  id ??= take([guessId(table, [...free], use)]);
  label ??= take([guessLabel(table, [...free])]);
  features ??= use.wantsFeatures ? guessFeatures(table, [...free]) : [];
  return { id, label, splits, masks, features };
}

export function readRows(table: Table, options: CheckedOptions, use: Use, notes: string[]): Rows {
  const { name, rowCount, place } = table;
  if (rowCount === 0) throw new DataError(`${name} has a header but no rows. Check that it was saved whole.`);
  checkLimit('rows', rowCount, name);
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
    ...(labels && { labels }),
    splits: [
      ...splits.map((column) => splitFromColumn(table, column)),
      ...(masks.length > 0 ? [splitFromMasks(table, masks)] : []),
    ],
  };
}
