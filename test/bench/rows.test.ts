import { expect, it } from 'vitest';
import { works } from './jobs.ts';
import { compare, toCells } from './rows.ts';

const [work] = works(2);
const laps = (amount, ...times) => times.map((seconds) => ({ seconds, amount, peakMegabytes: 1 }));

it('compares median laps, and says when the target is missed', () => {
  const row = compare(work, laps(100, 1, 9, 2), [laps(100, 5, 4, 6)]);
  expect(row).toMatchObject({
    work: 'sampling cnr-2000, 1 thread',
    peer: 'DGL GraphBolt',
    ratio: 2.5,
    target: 3,
  });
  expect(toCells(row).at(-1)).toBe('3 MISSED');
});

it('compares with the faster of two peers', () => {
  const row = compare(
    works(2).find(({ name }) => name.startsWith('tgn')),
    laps(9, 1),
    [laps(9, 6), laps(9, 4)],
  );
  expect(row).toMatchObject({ peer: 'tgm-lib', ratio: 4, slowerPeers: { PyG: 6 } });
});

it('refuses to compare unequal work', () => {
  expect(() => compare(work, laps(100, 1), [laps(110, 1)])).toThrow('the work is not the same');
});
