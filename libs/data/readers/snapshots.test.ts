import { describe, expect, it } from 'vitest';
import { ELLIPTIC, MENTIONS, read, refusal, SIGNAL } from '../testing/files.ts';

const json = (value, indent?) => ({ 's.json': JSON.stringify(value, null, indent) });

async function snapshotsOf(files) {
  const { dataset, ids } = await read(files);
  return dataset.snapshots.map(({ time, sources, targets, weights, nodes, features, labels, values }) => ({
    time,
    edges: Array.from(sources, (source, i) => `${ids[source]}>${ids[targets[i]]}`),
    weights: weights && [...weights],
    nodes: nodes && Array.from(nodes, (node) => ids[node]),
    features: features && [...features.values],
    labels: labels && Array.from(labels.values, (label) => labels.classes[label]),
    values: values && [...values],
  }));
}

describe('snapshots in JSON', () => {
  it.each([undefined, 2])('reads a signal on one graph, with indent %s', async (indent) => {
    const edges = ['VAS>PEST', 'PEST>PEST'];
    expect(await snapshotsOf(json(SIGNAL, indent))).toEqual(
      SIGNAL.FX.map((values, time) => ({ time, edges, values })),
    );
  });

  it('reads an object for each snapshot, in the order of the numbers', async () => {
    expect(await snapshotsOf(json(MENTIONS))).toEqual([
      { time: 2, edges: ['b>a'], weights: [6], features: [1, 2, 3, 4], values: [1, 2] },
      { time: 10, edges: [], weights: [], features: [5, 6, 7, 8], values: [3, 4] },
    ]);
  });

  it.each([
    [{ ...SIGNAL, FX: [[1, 2], [3]] }, /FX\[1\] has 1 item where 2 are needed/],
    [{ ...SIGNAL, FX: [[1, null]] }, /FX\[0\]\[1\] is "null", which is not a finite/],
    [
      { ...SIGNAL, edges: [[0, 2]] },
      /edges\[0\] is "\[0,2\]". Give each edge as two node numbers from 0 to 1/,
    ],
    [{ ...SIGNAL, node_ids: { a: 0, b: 0 } }, /no name for node 1/],
    [{ ...MENTIONS, time_periods: 3 }, /has 2 snapshots, but its "time_periods" is "3"/],
    [
      { ...MENTIONS, 10: { ...MENTIONS[10], y: undefined } },
      /only one of the snapshots "2" and "10" has "y"/,
    ],
  ])('names the place of a fault (%#)', async (value, message) => {
    expect(await refusal(json(value))).toMatch(message);
  });
});

describe("Elliptic's layout", () => {
  it('gives each step its nodes and edges, and unknown nodes no label', async () => {
    expect(await snapshotsOf(ELLIPTIC)).toEqual([
      {
        time: 1,
        edges: ['5530458>232438397'],
        nodes: ['5530458', '232438397'],
        features: [1.5, 2, 3.5, 4],
        labels: ['2', '2'],
      },
      {
        time: 2,
        edges: ['232022460>230425980'],
        nodes: ['230425980', '232022460'],
        features: [0.5, Math.fround(-1.5e-5), 2.5, 3],
        labels: [undefined, '1'],
      },
    ]);
    expect((await read(ELLIPTIC)).summary).toMatchObject({
      nodes: 4,
      edges: 2,
      features: 2,
      classes: 2,
      labelled: 3,
    });
  });

  it('finds the classes in either column', async () => {
    const [, last] = await snapshotsOf({
      ...ELLIPTIC,
      'elliptic_txs_classes.csv': 'class,txId\n1,232022460\n',
    });
    expect(last.labels).toEqual([undefined, '1']);
  });

  it.each([
    [
      { 'elliptic_txs_edgelist.csv': 'txId1,txId2\n5530458,230425980\n' },
      /line 2: the edge joins the time steps 1 and 2/,
    ],
    [
      { 'elliptic_txs_classes.csv': 'txId,class\n9,1\n' },
      /line 2: "9" is not a node of elliptic_txs_features.csv/,
    ],
    [{ 'elliptic_txs_features.csv': '1,1.5,0.5\n' }, /the time step "1.5" in column 2 is not a whole number/],
  ])('refuses what belongs to no snapshot (%#)', async (changed, message) => {
    expect(await refusal({ ...ELLIPTIC, ...changed })).toMatch(message);
  });
});
