import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { arange, useKernels } from '#tensor';
import {
  chunks,
  forAll,
  meetings,
  misfit,
  NODES,
  pastOf,
  rowsOf,
  streams,
  toEvents,
} from '../../../test/oracle/streams.ts';
import { ForwardSampler, ForwardTable, PADDING } from '../index.ts';

afterAll(() => useKernels('fused'));

const range = (length) => Array.from({ length }, (_, i) => i);
const settings = {
  list: streams,
  size: fc.integer({ min: 1, max: 40 }),
  slots: fc.integer({ min: 1, max: 5 }),
  alpha: fc.constantFrom(0, 0.3, 0.8, 1),
  key: fc.constantFrom('edge', 'node'),
  seed: fc.nat(),
};

/** Per hop and node, the partner and the event in each slot. */
function filled({ list, size = list.length, seed = 0, hops = 1, nodeCount = NODES, ...sampling }) {
  const sampler = new ForwardSampler(nodeCount, { ...sampling, hops });
  for (const batch of chunks(list, size)) sampler.insert(toEvents(batch), seed);
  return sampler.read(arange(nodeCount)).map(({ nodes, events }) => {
    const ids = rowsOf(events);
    return rowsOf(nodes).map((row, node) => row.map((target, slot) => ({ target, id: ids[node][slot] })));
  });
}
const entries = (slots) => slots.filter(({ target }) => target !== PADDING);

/** The slot of each offer, found by making it to an empty table of its own. */
function slotsOf(offers, sampling) {
  const table = new ForwardTable(offers.length, { ...sampling, alpha: 0 });
  table.offer(toEvents(offers.map((offer, source) => ({ ...offer, source }))), 0);
  return rowsOf(table.read(arange(offers.length)).nodes).map((row) =>
    row.findIndex((node) => node !== PADDING),
  );
}

it('leaves exactly the same tables with the ATen twin', () => {
  forAll({ ...settings, hops: fc.constantFrom(1, 2) }, (given) => {
    const [twin, fused] = ['aten', 'fused'].map((kernels) => {
      useKernels(kernels);
      return filled(given);
    });
    expect(twin).toEqual(fused);
  });
});

describe.each(['fused', 'aten'])('with %s kernels', (kernels) => {
  beforeAll(() => useKernels(kernels));

  it('fills the first table the same in batches as event by event', () => {
    forAll(settings, (given) => expect(filled(given)).toEqual(filled({ ...given, size: 1 })));
  });

  it('keeps the last offer to a slot at alpha 1, and the last of its first partner at alpha 0', () => {
    forAll({ ...settings, alpha: fc.constantFrom(0, 1) }, (given) => {
      const wanted = range(NODES).map((node) => {
        const offers = pastOf(given.list, node);
        const places = slotsOf(offers, given);
        return range(given.slots).map((slot) => {
          const rivals = offers.filter((_, i) => places[i] === slot);
          const winner = rivals.findLast(({ target }) => given.alpha === 1 || target === rivals[0].target);
          return { target: winner?.target ?? PADDING, id: winner?.id ?? PADDING };
        });
      });
      expect(filled(given)).toEqual([wanted]);
    });
  });

  it('holds a neighbour once by node, and several of its events by edge', () => {
    const list = meetings(range(50).map((time) => [0, 1, time]));
    const held = (key) => entries(filled({ list, slots: 4, alpha: 0.5, key })[0][0]);
    expect(held('node')).toEqual([{ target: 1, id: 49 }]);
    expect(held('edge').map(({ target }) => target)).toEqual([1, 1, 1, 1]);
  });

  it("takes a partner's neighbours from before the batch into the second table, but never the node itself", () => {
    const list = meetings([
      [0, 1, 1],
      [1, 2, 2],
      [0, 1, 3],
      [2, 3, 4],
    ]);
    const second = (size) =>
      filled({ list, size, slots: 64, alpha: 1, key: 'node', hops: 2 })[1]
        .slice(0, 4)
        .map((slots) => entries(slots).map(({ target, id }) => `${target} by ${id}`));
    expect(second(1)).toEqual([['2 by 1'], [], ['0 by 0'], ['1 by 1']]);
    expect(second(2)).toEqual([['2 by 1'], [], [], ['1 by 1']]);
  });

  it.each([
    ['edge', 0.4, 5],
    ['edge', 0.9, 20],
    ['node', 0.7, 8],
  ])('lets an entry by %s outlive k offers with probability (1 - %f / %i)^k', (key, alpha, slots) => {
    const [owners, rounds] = [3000, 12];
    const table = new ForwardTable(owners, { slots, alpha, key });
    const lives = range(owners).fill(-1);
    for (const round of range(rounds + 1)) {
      const ids = range(owners).map((owner) => round * owners + owner);
      table.offer(toEvents(ids.map((id, source) => ({ source, target: id, time: id * 86_400, id }))), 5);
      for (const [owner, row] of rowsOf(table.read(arange(owners)).events).entries()) {
        if (row.includes(owner)) lives[owner] = round;
      }
    }
    const survival = (k) => (k > rounds ? 0 : (1 - alpha / slots) ** k);
    expect(
      misfit(
        lives,
        range(rounds + 1).map((k) => [k, survival(k) - survival(k + 1)]),
      ),
    ).toBeLessThan(1);
  });

  it.each([
    ['edge', (i) => [0, 1, i * 86_400]],
    ['node', (i) => [0, i * 20, 0]],
  ])('reaches all slots evenly by %s, though every key is a multiple of their number', (key, rowOf) => {
    const places = slotsOf(meetings(range(2000).map(rowOf)), { slots: 20, key });
    expect(
      misfit(
        places,
        range(20).map((slot) => [slot, 1]),
      ),
    ).toBeLessThan(1);
  });
});
