import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { heteroDataset } from '../hetero.ts';
import { writePartitioned } from '../partition/stored.ts';
import { writeStoredDataset } from '../stored.ts';
import { folderOf, range } from '../testing/files.ts';
import { neighborhoodOf } from './neighborhood.ts';
import { networkOf } from './network.ts';
import { isOutlineFile, openOutline } from './outline.ts';
import { profileOf } from './profile.ts';

const N = 30;
const features = (rows) => ({ layout: 'dense', width: 1, values: new Float32Array(rows), scale: 1 });
const labels = { classes: ['x', 'y'], values: Int32Array.from(range(N), (i) => Math.min(i % 4, 2) - 1) };
const rows = { rowCount: N, ids: range(N).map((i) => `n${i}`), splits: [], features: features(N) };
const labelled = { ...rows, labels, splits: [new Uint8Array(N)] };
const edgesOf = (pairs) => ({
  sources: Int32Array.from(pairs, ([source]) => source),
  targets: Int32Array.from(pairs, ([, target]) => target),
});
const events = (pairs, times = range(pairs.length)) => ({
  ...labelled,
  ...edgesOf(pairs),
  kind: 'events',
  times: Float64Array.from(times),
  dated: false,
  eventFeatures: features(pairs.length),
});
const snapshot = (pairs, time) => ({ time, ...edgesOf(pairs), labels, features: features(N) });
const named = (pairs, from = null, to = null) => pairs.map(([s, t]) => [`${from}:n${s}`, `${to}:n${t}`]);

/** Each gives a dataset, and its edges as pairs of `type:id`. */
const KINDS = {
  graph: (pairs) => [
    { ...labelled, ...edgesOf(pairs), kind: 'graph', weights: new Float32Array(pairs.length) },
    named(pairs),
  ],
  events: (pairs) => [events(pairs), named(pairs)],
  'users and items': (pairs) => {
    const across = pairs.map(([s, t]) => [s % 10, 10 + (t % 20)]);
    return [{ ...events(across), firstItem: 10 }, named(across, 'user', 'item')];
  },
  snapshots: (pairs) => [
    { ...rows, kind: 'snapshots', snapshots: [pairs.slice(0, 1), pairs.slice(1)].map(snapshot) },
    named(pairs),
  ],
  hetero: (pairs) => [
    heteroDataset(
      [
        { ...rows, name: 'a' },
        { ...labelled, name: 'b' },
      ],
      [
        { source: 'a', name: 'ab', target: 'b', ...edgesOf(pairs), features: features(pairs.length) },
        { source: 'b', name: 'bb', target: 'b', ...edgesOf(pairs) },
      ],
    ),
    [...named(pairs, 'a', 'b'), ...named(pairs, 'b', 'b')],
  ],
};

const end = fc.nat(N - 1);
// The fixed edge has no reverse, so the graph is never symmetric.
const anyPairs = fc
  .array(fc.tuple(end, end), { minLength: 2, maxLength: 250, size: 'max' })
  .map((pairs) => [[0, 1], ...pairs.filter(([s, t]) => s !== 1 || t !== 0)]);

it.each(Object.keys(KINDS))('agrees with brute force on %s', (kind) => {
  const check = (pairs, seed) => {
    const [dataset, all] = KINDS[kind](pairs);
    const network = networkOf(dataset);
    const degreeOf = (key) => all.filter((edge) => edge.includes(key)).length;
    const around = (key) => [...new Set(all.filter((e) => e.includes(key)).flat())].filter((k) => k !== key);
    const { nodes, edges } = neighborhoodOf(network, { seed });
    const keys = nodes.map(({ type, id }) => `${type}:${id}`);
    const atHop = (hop) => keys.filter((_, i) => nodes[i].hop === hop);
    const near = around(keys[0]);
    expect(new Set(keys).size).toBe(keys.length);
    expect(nodes.map(({ degree }) => degree)).toEqual(keys.map(degreeOf));
    expect(nodes[0].degree).toBeGreaterThan(0);
    expect(atHop(0)).toEqual([keys[0]]);
    expect(atHop(1)).toHaveLength(Math.min(8, near.length));
    expect(near).toEqual(expect.arrayContaining(atHop(1)));
    const beyond = atHop(1).map((via) => around(via).filter((k) => k !== keys[0] && !near.includes(k)));
    expect(beyond.flat()).toEqual(expect.arrayContaining(atHop(2)));
    expect(atHop(2).length).toBeLessThanOrEqual(4 * beyond.length);
    for (const pool of beyond)
      expect(pool.filter((k) => keys.includes(k)).length).toBeGreaterThanOrEqual(Math.min(4, pool.length));
    const among = new Set(all.filter((edge) => edge.every((k) => keys.includes(k))).map(String));
    expect(edges.map(([s, t]) => `${keys[s]},${keys[t]}`).sort()).toEqual([...among].sort());
    for (const { id, type, label } of nodes)
      expect(label).toBe(type === 'a' ? null : [null, 'x', 'y', 'y'][id.slice(1) % 4]);
    const last = nodes.at(-1);
    const [found] = neighborhoodOf(network, { node: last.id, type: last.type ?? undefined }).nodes;
    expect(found).toEqual({ ...last, hop: 0 });

    const { degrees } = profileOf(dataset, network);
    const linked = [...new Set(all.flat())].map(degreeOf);
    const inBin = (bin) => linked.filter((d) => d >= degrees.edges[bin] && d < degrees.edges[bin + 1]).length;
    const isolated = (kind === 'hetero' ? 2 * N : N) - linked.length;
    expect(degrees.counts).toEqual(degrees.counts.map((_, bin) => (bin === 0 ? isolated : inBin(bin))));
    expect(degrees.edges.at(-1)).toBeGreaterThan(Math.max(...linked));
  };
  fc.assert(fc.property(anyPairs, fc.nat(), check), { seed: 1, numRuns: 25 });
});

it('counts once an edge that is listed both ways, or in every snapshot', () => {
  const path = range(2).map((i) => [i, i + 1]);
  const [both] = KINDS.graph([...path, ...path.map((pair) => pair.toReversed())]);
  const fixed = { ...rows, kind: 'snapshots', snapshots: [path, path].map(snapshot) };
  for (const dataset of [both, fixed])
    expect(networkOf(dataset).degrees.slice(0, 4)).toEqual(Int32Array.of(1, 2, 1, 0));
});

it.each([[[5]], [[0.5, 0.5]], [range(81)], [[-1.5, 0.1, 0.7]], [[1.7e18, 1.7e18 + 256]]])(
  'puts each of the times %j in its bin',
  (times) => {
    const loops = times.map(() => [0, 0]);
    const { edges, counts } = profileOf(events(loops, times)).times;
    expect(counts).toEqual(
      counts.map((_, i) => times.filter((t) => t >= edges[i] && t < edges[i + 1]).length),
    );
    expect(counts.reduce((a, b) => a + b)).toBe(times.length);
    expect(new Set(edges).size).toBe(counts.length + 1);
  },
);

const RING = range(N).flatMap((i) => [1, 7].map((step) => [i, (i + step) % N]));
const viewsOf = (dataset) => [profileOf(dataset, networkOf(dataset)), neighborhoodOf(networkOf(dataset), {})];

it.each(Object.keys(KINDS))('shows stored %s without their features, whole or in parts', async (kind) => {
  const [dataset] = KINDS[kind](RING);
  const owners = Int32Array.from(range(N), (i) => i % 2);
  const inParts = (folder) => writePartitioned(dataset, owners, 2, folder);
  for (const write of [(folder) => writeStoredDataset(dataset, folder), inParts]) {
    const folder = folderOf();
    const names = await write(folder);
    const kept = names.filter(isOutlineFile);
    for (const name of names) if (!kept.includes(name)) rmSync(join(folder, name));
    expect(kept.join()).not.toMatch(/feature|weights|splits/);
    expect(viewsOf(await openOutline(folder, kept))).toEqual(viewsOf(dataset));
  }
});

it('names an unknown node or type', () => {
  const network = networkOf(KINDS.hetero(RING)[0]);
  expect(() => neighborhoodOf(network, { node: 'n99' })).toThrow('no node "n99"');
  expect(() => neighborhoodOf(network, { type: 'c' })).toThrow('Choose from "b", "a"');
});
