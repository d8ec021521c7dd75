import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readPredictions, writePredictions } from './predictions.ts';

const row = (text: string) => ({ id: text, label: text, confidence: 0.5 });

it.for([
  ['=SUM(A1)', "'=SUM(A1)"],
  [' @cmd', "' @cmd"],
  ['-2+3', "'-2+3"],
  ['\tx', "'\tx"],
  ['-1', '-1'],
  ['007', '007'],
  ['a;=b', 'a;=b'],
])('gives a spreadsheet %j as %j', ([text, cell]) => {
  expect(parse(writePredictions([row(text!)]), { delimiter: [',', ';'] })[1]).toEqual([
    cell,
    cell,
    '0.500000',
  ]);
});

it('reads back any id and label', () => {
  const text = fc.string({ unit: fc.constantFrom(...`'"=+-@,; \t\r\n1e.é`) });
  const readsBack = fc.property(fc.array(text.map(row)), (rows) => {
    expect(readPredictions(writePredictions(rows))).toEqual(rows);
  });
  fc.assert(readsBack, { seed: 1, numRuns: 300 });
});
