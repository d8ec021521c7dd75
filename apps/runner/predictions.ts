/** The file that a predict task leaves. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import type { Prediction } from '#client';
import { guardCell, unguardCell } from '#protocol/wire';
import type { Predictions } from '#train';

export const PREDICTIONS_FILE = 'predictions.csv';

const NUMERIC_COLUMNS = new Set(['confidence', 'rank', 'score', 'value']);

/** Significant digits, since the scores of a node's unlikely partners differ only far behind the point. */
const significant = (values: Float32Array): string[] => Array.from(values, (value) => value.toPrecision(6));
const fixed = (values: Float32Array): string[] => Array.from(values, (value) => value.toFixed(6));

/** Each column's cells, in the order of the file. */
function columnsOf(predictions: Predictions): Record<string, readonly string[]> {
  const { ids: id } = predictions;
  const time = 'time' in predictions ? predictions.time : undefined;
  const when = time === undefined ? undefined : { time: id.map(() => time) };
  switch (predictions.kind) {
    case 'classes':
      return { id, label: predictions.labels, confidence: fixed(predictions.confidences) };
    case 'values':
      return { id, ...when, value: significant(predictions.values) };
    case 'edge-classes': {
      const { partners, labels, confidences } = predictions;
      return { id, ...when, partner: partners, label: labels, confidence: fixed(confidences) };
    }
    case 'partners': {
      const { ranks, partners, scores } = predictions;
      return { id, ...when, rank: ranks.map(String), partner: partners, score: significant(scores) };
    }
  }
}

function tabulate(predictions: Predictions): { header: string[]; rows: string[][] } {
  const columns = columnsOf(predictions);
  const cells = Object.values(columns);
  return {
    header: Object.keys(columns),
    rows: predictions.ids.map((_id, row) => cells.map((column) => column[row]!)),
  };
}

export function writePredictions(predictions: Predictions): string {
  const { header, rows } = tabulate(predictions);
  // In some locales a spreadsheet splits on semicolons.
  return stringify([header, ...rows.map((cells) => cells.map(guardCell))], { quoted_match: /[;\t\r]/ });
}

function toPrediction(columns: readonly string[], cells: readonly string[]): Prediction {
  const entries = columns.map((name, i) => [name, NUMERIC_COLUMNS.has(name) ? Number(cells[i]) : cells[i]]);
  return Object.fromEntries(entries) as Prediction;
}

export function readPredictions(csv: string): Prediction[] {
  const [columns = [], ...rows]: string[][] = parse(csv, { record_delimiter: '\n' });
  return rows.map((cells) => toPrediction(columns, cells.map(unguardCell)));
}

/** With the digits that the file has, so that a reply over HTTP equals a task's. */
export function predictionRows(predictions: Predictions): Prediction[] {
  const { header, rows } = tabulate(predictions);
  return rows.map((cells) => toPrediction(header, cells));
}
