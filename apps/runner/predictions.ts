/** The file that a predict task leaves. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import type { Predictions } from '#train';

export const PREDICTIONS_FILE = 'predictions.csv';

type PredictionRow =
  | { id: string; label: string; confidence: number }
  | { id: string; time: string; rank: number; partner: string; score: number };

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

export function readPredictions(csv: string): PredictionRow[] {
  const [columns = [], ...rows]: string[][] = parse(csv, { record_delimiter: '\n' });
  const read = (cell: string, i: number): [string, string | number] => [
    columns[i]!,
    NUMERIC_COLUMNS.has(columns[i]!) ? Number(cell) : unguard(cell),
  ];
  return rows.map((cells) => Object.fromEntries(cells.map(read)) as PredictionRow);
}
