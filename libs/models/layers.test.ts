import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Block, FeatureTable, Graph, sampleNeighbors } from '#graph';
import { arange, call, manualSeed, ones, randn, SparseMatrix, tensor, useKernels, zeros } from '#tensor';
import { expectClose, fixture } from '../../test/oracle/fixtures.ts';
import { GatLayer, GcnLayer, graphModels, SageLayer } from './index.ts';

const makeLayer = {
  graphsage: (sizes) => new SageLayer(sizes),
  gcn: (sizes) => new GcnLayer(sizes),
  gat: (sizes) => new GatLayer(sizes, 3),
};
const cases = Object.keys(makeLayer).flatMap((model) =>
  ['narrowing', 'widening'].map((size) => [model, size]),
);

function oracleCase(model, size) {
  const { sources, targets } = fixture('layers');
  const { x, x_grad: xGrad, out } = fixture('layers', `${model}/${size}/`);
  const layer = makeLayer[model]({ inputs: x.size(1), outputs: out.size(1) });
  layer.loadStateDict(new Map(Object.entries(fixture('layers', `${model}/${size}/weights/`))));
  const graph = new Graph({
    nodeCount: x.size(0),
    sources: sources.toTypedArray('int32'),
    targets: targets.toTypedArray('int32'),
  });
  const expectMatch = (input) => {
    const actual = layer.forward(Block.whole(graph), input);
    expectClose(actual, out);
    actual
      .flatten()
      .mul(call('aten::cos', arange(actual.numel)))
      .sum()
      .backward();
    const grads = fixture('layers', `${model}/${size}/grads/`);
    for (const [name, weight] of layer.stateDict()) expectClose(weight.grad(), grads[name], 1e-4, name);
  };
  return { layer, graph, x, xGrad, out, expectMatch };
}

function toSparse(dense) {
  const [rows, width] = dense.shape;
  const entries = [...dense.toArray().entries()].filter(([, value]) => value !== 0);
  const offsets = Int32Array.from(
    { length: rows + 1 },
    (_, row) => entries.filter(([i]) => i < row * width).length,
  );
  const columns = Int32Array.from(entries, ([i]) => i % width);
  return new SparseMatrix(tensor(offsets), tensor(columns), tensor(entries.map(([, value]) => value)), width);
}

const edges = (nodeCount, pairs) => ({
  nodeCount,
  sources: Int32Array.from(pairs, ([source]) => source),
  targets: Int32Array.from(pairs, ([, target]) => target),
});

describe.each(['fused', 'aten'])('with %s kernels', (kernels) => {
  beforeAll(() => useKernels(kernels));
  afterAll(() => useKernels('fused'));

  describe.each(cases)('%s, %s', (model, size) => {
    it("gives PyG's output and gradients", () => {
      const { x, xGrad, expectMatch } = oracleCase(model, size);
      expectMatch(x.requiresGrad_());
      expectClose(x.grad(), xGrad);
    });

    it('gives the same from sparse features', () => {
      const { x, expectMatch } = oracleCase(model, size);
      expectMatch(toSparse(x));
    });

    it('gives the same rows from a sampled block, for repeated, looped and isolated seeds too', () => {
      const { layer, graph, x, out } = oracleCase(model, size);
      const seeds = Int32Array.of(8, 8, 19, 3, 3, 0, 5);
      const { nodes, blocks } = sampleNeighbors(graph, seeds, { fanouts: [-1] });
      expectClose(layer.forward(blocks[0], x.indexSelect(0, nodes)), out.indexSelect(0, tensor(seeds)));
    });
  });

  describe.each(Object.entries(graphModels))('%s network', (_name, model) => {
    const embed = (graph, features, seeds) => {
      manualSeed(1);
      const network = model.build({}, { inputs: 4, outputs: 3 }).eval();
      const batch = sampleNeighbors(graph, Int32Array.from(seeds), { fanouts: [5, 5] });
      return { network, out: network.forward(batch.blocks, new FeatureTable(features).gather(batch.nodes)) };
    };

    it("changes a seed's embedding with the features of nodes within its two hops, and no others", () => {
      const chain = new Graph(
        edges(5, [
          [1, 0],
          [2, 1],
          [3, 2],
          [0, 4],
        ]),
      );
      const features = randn([5, 4]);
      const changes = (node) => {
        const changed = features.clone();
        changed.select(0, node).add_(ones([4]));
        return (
          embed(chain, changed, [0])
            .out.sub(embed(chain, features, [0]).out)
            .abs()
            .sum()
            .item() > 0
        );
      };
      expect([0, 1, 2, 3, 4].map(changes)).toEqual([true, true, true, false, false]);
    });

    it('has a finite output and gradients when no edge is sampled', () => {
      const { network, out } = embed(new Graph(edges(3, [])), randn([3, 4]), [2, 0]);
      expect(out.shape).toEqual([2, 3]);
      out.sum().backward();
      const values = [out, ...network.parameters().map((weight) => weight.grad())].flatMap((t) =>
        t.toArray(),
      );
      expect(values.every(Number.isFinite)).toBe(true);
    });
  });
});

it("makes a sampled GCN layer's output an unbiased estimate of the full one", () => {
  const { layer, graph, x, out } = oracleCase('gcn', 'narrowing');
  const draws = 4000;
  const { nodes, blocks } = sampleNeighbors(graph, new Int32Array(draws), { fanouts: [4] });
  const sampled = layer.forward(blocks[0], x.indexSelect(0, nodes));
  expect(sampled.sub(out.select(0, 0)).abs().mean().item()).toBeGreaterThan(0.5);
  expectClose(sampled.mean(0).sub(out.select(0, 0)), zeros([6]), 0.1);
});
