import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readPredictions, writePredictions } from './predictions.ts';

const halves = (texts: string[]) => new Float32Array(texts.length).fill(0.5);
const classes = (ids: string[]) =>
  writePredictions({ kind: 'classes', ids, labels: ids, confidences: halves(ids) });
const partners = (ids: string[]) =>
  writePredictions({
    kind: 'partners',
    time: '-5',
    ids,
    ranks: ids.map(() => 1),
    partners: ids,
    scores: halves(ids),
  });

it.for([
  ['=SUM(A1)', "'=SUM(A1)"],
  [' @cmd', "' @cmd"],
  ['-2+3', "'-2+3"],
  ['\tx', "'\tx"],
  ['-1', '-1'],
  ['007', '007'],
  ['a;=b', 'a;=b'],
])('gives a spreadsheet %j as %j', ([text, cell]) => {
  const cellsOf = (csv: string) => parse(csv, { delimiter: [',', ';'] });
  expect(cellsOf(classes([text!]))).toEqual([
    ['id', 'label', 'confidence'],
    [cell, cell, '0.500000'],
  ]);
  expect(cellsOf(partners([text!]))).toEqual([
    ['id', 'time', 'rank', 'partner', 'score'],
    [cell, '-5', '1', cell, '0.500000'],
  ]);
});

it('reads back any id, label and partner', () => {
  const text = fc.string({ unit: fc.constantFrom(...`'"=+-@,; \t\r\n1e.é`) });
  const readsBack = fc.property(fc.array(text), (ids) => {
    expect(readPredictions(classes(ids))).toEqual(ids.map((id) => ({ id, label: id, confidence: 0.5 })));
    expect(readPredictions(partners(ids))).toEqual(
      ids.map((id) => ({ id, time: '-5', rank: 1, partner: id, score: 0.5 })),
    );
  });
  fc.assert(readsBack, { seed: 1, numRuns: 300 });
});
