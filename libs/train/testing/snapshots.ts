import type { DenseFeatures, EventDataset, Snapshot, SnapshotDataset } from '#data';
import { manualSeed, randn, scope } from '#tensor';

function noise(count: number, seed: number): Float32Array {
  manualSeed(seed);
  return scope(() => randn([count]).toTypedArray('float32'));
}

const dense = (values: Float32Array, width: number): DenseFeatures => ({
  layout: 'dense',
  width,
  values,
  scale: 1,
});
const named = (rowCount: number): Pick<SnapshotDataset, 'rowCount' | 'ids' | 'splits'> => ({
  rowCount,
  ids: Array.from({ length: rowCount }, (_, row) => `n${row}`),
  splits: [],
});

/** 20 ratings at each of the times 0 to 11. Only n0 to n2 are rated, and n0 is rated seldom and badly. */
export function ratings(): EventDataset {
  const draws = noise(480, 1).map((value) => Math.floor(Math.abs(value) * 1e4));
  const sources = Int32Array.from(draws.subarray(0, 240), (draw) => 6 + (draw % 54));
  const targets = Int32Array.from(draws.subarray(240), (draw, i) => (i % 10 === 0 ? 0 : 1 + (draw % 2)));
  return {
    kind: 'events',
    ...named(60),
    sources,
    targets,
    times: Float64Array.from(sources, (_, i) => Math.floor(i / 20)),
    dated: false,
    eventFeatures: dense(
      Float32Array.from(targets, (target) => (target === 0 ? -3 : 2)),
      1,
    ),
  };
}

const ring = (nodes: Int32Array): Pick<Snapshot, 'sources' | 'targets'> => ({
  sources: nodes,
  targets: nodes.map((_, i) => nodes[(i + 1) % nodes.length]!),
});

/** Ten snapshots of 30 nodes, of which 20 are new. A third have no label, and the first feature tells the rare class. */
export function payments(): SnapshotDataset {
  const snapshots = Array.from({ length: 10 }, (_, step): Snapshot => {
    const nodes = new Int32Array(30).map((_zero, i) => 20 * step + i);
    const classes = nodes.map((node) => (node % 5 === 0 ? 0 : 1));
    return {
      time: step + 1,
      nodes,
      ...ring(nodes),
      features: dense(
        noise(60, step).map((value, i) => value + (i % 2 === 0 && classes[i / 2] === 0 ? 5 : 0)),
        2,
      ),
      labels: {
        classes: ['illicit', 'licit'],
        values: classes.map((each, i) => (nodes[i]! % 3 === 0 ? -1 : each)),
      },
    };
  });
  return { kind: 'snapshots', ...named(210), snapshots };
}

/** On one ring, each node's value swings around 100, with a period of four snapshots. */
export function waves(): SnapshotDataset {
  const edges = ring(new Int32Array(8).map((_, node) => node));
  const snapshots = Array.from({ length: 20 }, (_, time) => ({
    time,
    ...edges,
    values: noise(8, time).map(
      (value, node) => 100 + 10 * Math.sin(node * node + (time * Math.PI) / 2) + value / 2,
    ),
  }));
  return { kind: 'snapshots', ...named(8), snapshots };
}
