import fc from 'fast-check';
import { expect, it } from 'vitest';
import { arange, ones, tensor } from '#tensor';
import {
  chunks,
  doubles,
  forAll,
  ints,
  NODES,
  rowsOf,
  streams,
  toEvents,
} from '../../../test/oracle/streams.ts';
import { NodeMemory } from '../index.ts';

function contents(memory) {
  const { values, times, written } = memory.read(arange(NODES));
  return rowsOf(values).map((row, node) => [...row, times.toArray()[node], Number(written.toArray()[node])]);
}

it("keeps each node's last row and time, through a checkpoint and until a reset", () => {
  forAll({ list: streams, size: fc.integer({ min: 1, max: 20 }) }, ({ list, size }) => {
    const [memory, restored] = [new NodeMemory(NODES, 2), new NodeMemory(NODES, 2)];
    const blank = Array.from({ length: NODES }, () => [0, 0, 0, 0]);
    const wanted = [...blank];
    for (const batch of chunks(list, size)) {
      const { sources, times } = toEvents(batch);
      memory.write(
        sources,
        tensor(
          batch.flatMap(({ target, id }) => [target, id]),
          [batch.length, 2],
        ),
        times.add(1.7e9),
      );
      for (const { source, target, time, id } of batch) wanted[source] = [target, id, time + 1.7e9, 1];
    }
    restored.loadStateDict(memory.stateDict());
    memory.reset();
    expect([contents(restored), contents(memory)]).toEqual([wanted, blank]);
  });
});

it('stores rows without their gradient, and a later write leaves an earlier read alone', () => {
  const [memory, node] = [new NodeMemory(NODES, 1), ints([3])];
  const before = memory.read(node);
  memory.write(node, ones([1, 1]).requiresGrad_(), doubles([5]));
  const after = memory.read(node);
  expect([before.values.item(), after.values.item(), after.values.requiresGrad]).toEqual([0, 1, false]);
});
