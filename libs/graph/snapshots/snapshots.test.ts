import { expect, it } from 'vitest';
import { arange, eye, scope, tensor } from '#tensor';
import { countDegrees, keyedDraws, NodeSet, SnapshotGraph } from './index.ts';

const ints = (...values: number[]) => tensor(Int32Array.from(values));

it('gives all nodes outside a set its last row', () =>
  scope(() => {
    const nodes = new NodeSet(ints(7, 2), ints(), ints(2, 2_000_000_000));
    expect(nodes.members().toArray()).toEqual([2, 7, 2_000_000_000]);
    expect(nodes.rowsOf(ints(7, 0, 2, 8, 2_000_000_000)).toArray()).toEqual([1, 3, 0, 3, 2]);
  }));

it('leaves rows as they are in a snapshot with no edge, or only one of weight 0', () =>
  scope(() => {
    for (const edges of [
      { sources: ints(), targets: ints() },
      { sources: ints(0), targets: ints(1), weights: tensor([0]) },
    ]) {
      const graph = new SnapshotGraph(new NodeSet(ints(0, 1)), edges);
      expect(graph.smooth(eye(3)).toArray()).toEqual(eye(3).toArray());
      expect(graph.laplacian(eye(3)).abs().sum().item()).toBe(0);
    }
  }));

it('refuses an edge whose end is not among the nodes', () =>
  scope(() => {
    const build = () => new SnapshotGraph(new NodeSet(ints(0, 1)), { sources: ints(0), targets: ints(5) });
    expect(build).toThrow(/node 5/);
  }));

it('counts edges sent and received over several snapshots', () =>
  scope(() => {
    const degrees = countDegrees([
      { sources: ints(4, 4), targets: ints(1, 1) },
      { sources: ints(1), targets: ints(9) },
    ]);
    expect(degrees.at(ints(1, 4, 9, 3)).toArray()).toEqual([1, 2, 2, 0, 0, 1, 0, 0]);
  }));

it('draws evenly and independently for neighbouring keys, whatever else is drawn', () =>
  scope(() => {
    const draws = keyedDraws(5, [ints(3), arange(20_001)], 10).toArray();
    const cells = Array<number>(100).fill(0);
    for (let i = 1; i < draws.length; i++) cells[10 * draws[i - 1] + draws[i]]++;
    // The 99.9th percentile for 99 degrees of freedom.
    expect(cells.reduce((sum, count) => sum + (count - 200) ** 2 / 200, 0)).toBeLessThan(148.2);
    expect(keyedDraws(5, [ints(3), ints(77, 12)], 10).toArray()).toEqual([draws[77], draws[12]]);
    expect(keyedDraws(6, [ints(3), arange(20)], 10).toArray()).not.toEqual(draws.slice(0, 20));
  }));
