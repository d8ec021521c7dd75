import fc from 'fast-check';
import { expect, it } from 'vitest';
import { sortTogether, textOrder } from './grouping.ts';
import { range } from './testing/files.ts';

const ROWS = 80_000;
const scattered = (row) => (row * 7919) % 10_007;

it.each([
  ['spread keys with ties', (row) => scattered(row) / 8 - 100],
  ['an outlier', (row) => (row === 5 ? 1e18 : scattered(row))],
  ['one key but for one row', (row) => Number(row === 5)],
  ['a range past the largest number', (row) => (scattered(row) - 5000) * 3e304],
])('sortTogether agrees with a stable sort on %s', (_, keyOf) => {
  const [keys, other] = [new Float64Array(range(ROWS).map(keyOf)), new Int32Array(range(ROWS))];
  const expected = range(ROWS).sort((a, b) => keys[a] - keys[b]);
  const order = sortTogether(keys, [other]);
  const wrong = expected.findIndex(
    (row, i) => order[i] !== row || other[i] !== row || keys[i] !== keyOf(row),
  );
  expect(wrong).toBe(-1);
});

it('textOrder agrees with sort', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'a', 'a', 'b', '\0', '\uffff', '😀') });
  const property = fc.property(fc.array(text, { maxLength: 200, size: 'max' }), (texts) => {
    expect(Array.from(textOrder(texts), (at) => texts[at])).toEqual(texts.toSorted());
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
