/** What a table of edges says besides their ends. */
import type { Edges, Labels } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { labelsFromTexts } from '../labels.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { textAt } from './cell-texts.ts';
import type { Ends } from './edge-ends.ts';
import { detectDecimalMark, holdsNumbers, numbersIn } from './feature-columns.ts';
import { columnsFor, FreeColumns, holdsTimes, soleColumn, valuesOf } from './roles.ts';
import { couldNameRows, guessFeatures } from './rows.ts';
import { titleOf, type Column, type Table } from './table.ts';

export const EDGE_ATTRIBUTE_OPTIONS = [
  'weightColumn',
  'edgeLabelColumn',
  'unlabelled',
  'decimal',
] as const satisfies OptionName[];

const FEWEST_CAPTIONS = 5;

export interface EdgeColumns {
  ends: Ends;
  weight: Column | undefined;
  label: Column | undefined;
  features: Column[];
}

function guessWeights(table: Table, free: readonly Column[]): Column[] {
  if (table.hasHeader) return columnsFor(free, 'weight').filter(holdsNumbers);
  return free.filter((column) => column.position === 2 && holdsNumbers(column) && !holdsTimes(column));
}

/** One value throughout is a placeholder, and a word of its own for each edge is a caption. */
function holdsClasses(column: Column): boolean {
  if (column.lists) return false;
  const cells = column.numbers ?? column.texts();
  const isCaption = cells.length >= FEWEST_CAPTIONS && couldNameRows(column);
  return !isCaption && cells.some((cell) => cell !== cells[0]);
}

export function findEdgeColumns(
  table: Table,
  ends: Ends,
  options: CheckedOptions,
  wantsFeatures: boolean,
): EdgeColumns {
  const free = new FreeColumns(table, options);
  free.take(ends);
  let [weights, labels] = [free.given('weightColumn'), free.given('edgeLabelColumn')];
  weights ??= free.take(guessWeights(table, free.columns));
  labels ??= free.take(
    [...columnsFor(free.columns, 'label'), ...columnsFor(free.columns, 'edgeLabel')].filter(holdsClasses),
  );
  if (wantsFeatures) free.given('ignoreColumns');
  return {
    ends,
    weight: soleColumn(table, weights, 'weightColumn'),
    label: soleColumn(table, labels, 'edgeLabelColumn'),
    features: wantsFeatures ? guessFeatures(table, free.columns).filter((column) => !holdsTimes(column)) : [],
  };
}

function readWeights(table: Table, column: Column, options: CheckedOptions): Float32Array {
  const mark = options.decimal ?? detectDecimalMark(table, [column]);
  const weights = new Float32Array(numbersIn(column, mark));
  const bad = weights.findIndex((weight) => !Number.isFinite(weight));
  if (bad < 0) return weights;
  throw new DataError(
    `${table.place(bad)}: the weight ${quote(textAt(column, bad))} in ${titleOf(column)} is not a finite 32-bit number. ` +
      `Mend the cell, or pass --weight-column none.`,
  );
}

function readLabels(
  table: Table,
  column: Column,
  { unlabelled }: CheckedOptions,
  notes: string[],
): Labels | undefined {
  const name = `${table.name}, ${titleOf(column)}`;
  return labelsFromTexts(valuesOf(column), {
    name,
    place: table.place,
    unlabelled,
    notes,
    option: 'edgeLabelColumn',
  });
}

export function readEdgeAttributes(
  table: Table,
  { weight, label }: EdgeColumns,
  options: CheckedOptions,
  notes: string[],
): Pick<Edges, 'weights' | 'edgeLabels'> {
  const edgeLabels = label && readLabels(table, label, options, notes);
  return {
    ...(weight && { weights: readWeights(table, weight, options) }),
    ...(edgeLabels && { edgeLabels }),
  };
}
