/** The file that a predict task leaves. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';

export const PREDICTIONS_FILE = 'predictions.csv';

export interface Prediction {
  id: string;
  label: string;
  confidence: number;
}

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

export function writePredictions(predictions: readonly Prediction[]): string {
  const rows = predictions.map(({ id, label, confidence }) => [
    guard(id),
    guard(label),
    confidence.toFixed(6),
  ]);
  // In some locales a spreadsheet splits on semicolons.
  return stringify([['id', 'label', 'confidence'], ...rows], { quoted_match: /[;\t\r]/ });
}

export function readPredictions(csv: string): Prediction[] {
  const rows: string[][] = parse(csv, { from: 2, record_delimiter: '\n' });
  return rows.map(([id = '', label = '', confidence]) => ({
    id: unguard(id),
    label: unguard(label),
    confidence: Number(confidence),
  }));
}
