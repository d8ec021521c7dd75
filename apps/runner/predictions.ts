/** The file that a predict task leaves. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import type { Prediction } from '#client';
import type { Predictions } from '#train';

export const PREDICTIONS_FILE = 'predictions.csv';

const COLUMNS = {
  classes: ['id', 'label', 'confidence'],
  partners: ['id', 'time', 'rank', 'partner', 'score'],
};
const NUMERIC_COLUMNS = new Set(['confidence', 'rank', 'score']);

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** With any apostrophes before it, so that adding one can be undone. */
const FORMULA = /^'*([\t\r]|\s*[=+\-@＝＋－＠])/;

function needsGuard(text: string): boolean {
  return FORMULA.test(text) && !NUMBER.test(text);
}

/** An apostrophe keeps a spreadsheet from running the cell as a formula. */
function guard(text: string): string {
  return needsGuard(text) ? `'${text}` : text;
}

function unguard(cell: string): string {
  return cell.startsWith("'") && needsGuard(cell.slice(1)) ? cell.slice(1) : cell;
}

function cellsOf(predictions: Predictions, row: number): string[] {
  if (predictions.kind === 'classes') {
    const { ids, labels, confidences } = predictions;
    return [ids[row]!, labels[row]!, confidences[row]!.toFixed(6)];
  }
  const { ids, time, ranks, partners, scores } = predictions;
  // Significant digits, since the scores of a node's unlikely partners differ only far behind the point.
  return [ids[row]!, time, String(ranks[row]), partners[row]!, scores[row]!.toPrecision(6)];
}

export function writePredictions(predictions: Predictions): string {
  const rows = predictions.ids.map((_id, row) => cellsOf(predictions, row).map(guard));
  // In some locales a spreadsheet splits on semicolons.
  return stringify([COLUMNS[predictions.kind], ...rows], { quoted_match: /[;\t\r]/ });
}

function toPrediction(columns: readonly string[], cells: readonly string[]): Prediction {
  const entries = columns.map((name, i) => [name, NUMERIC_COLUMNS.has(name) ? Number(cells[i]) : cells[i]]);
  return Object.fromEntries(entries) as Prediction;
}

export function readPredictions(csv: string): Prediction[] {
  const [columns = [], ...rows]: string[][] = parse(csv, { record_delimiter: '\n' });
  return rows.map((cells) => toPrediction(columns, cells.map(unguard)));
}

/** With the digits that the file has, so that a reply over HTTP equals a task's. */
export function predictionRows(predictions: Predictions): Prediction[] {
  return predictions.ids.map((_id, row) =>
    toPrediction(COLUMNS[predictions.kind], cellsOf(predictions, row)),
  );
}
