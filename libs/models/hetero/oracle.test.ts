import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Block, FeatureTable, HeteroGraph, sampleNeighbors, TypedGraph } from '#graph';
import { arange, call, cat, SparseMatrix, tensor, useKernels } from '#tensor';
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { metapathModels, typedModels } from './index.ts';

const NODE_TYPES = ['paper', 'author', 'venue'];
const EDGE_TYPES = [
  ['paper', 'cites', 'paper'],
  ['author', 'writes', 'paper'],
  ['paper', 'thanks', 'author'],
  ['venue', 'prints', 'paper'],
  ['venue', 'bans', 'author'],
];
const metapaths = ['paper-thanks-author-writes-paper', 'paper-cites-paper-cites-paper'];
const CASES = {
  graphsage: [typedModels.graphsage, {}],
  rgcn: [typedModels.rgcn, {}],
  'rgcn with bases': [typedModels.rgcn, { bases: 2 }],
  han: [metapathModels.han, { heads: 2, semantic_width: 5 }],
};

function oracleCase(label) {
  const [x, edges] = [fixture('hetero', 'x/'), fixture('hetero', 'edges/')];
  const all = new HeteroGraph({
    nodeTypes: NODE_TYPES.map((name) => ({
      name,
      rowCount: x[name].size(0),
      ids: 'row-numbers',
      splits: [],
    })),
    edgeTypes: EDGE_TYPES.map(([source, name, target]) => {
      const [sources, targets] = [0, 1].map((end) => edges[name].select(0, end).toTypedArray('int32'));
      return { source, name, target, sources, targets };
    }),
  });
  const types = label === 'han' ? all.metapathNeighbors('paper', metapaths) : all;
  const [model, params] = CASES[label];
  const nodeTypes = types.nodeTypes.map(({ name }) => ({ name, inputs: x[name].size(1) }));
  const sizes = { nodeTypes, edgeTypes: types.edgeTypes, target: 'paper', metapaths, outputs: 3 };
  const network = model.build({ hidden: 6, ...params }, sizes).eval();
  network.loadStateDict(new Map(Object.entries(fixture('hetero', `${label}/weights/`))));
  const tables = nodeTypes.map(
    ({ name }) => new FeatureTable(name === 'author' ? SparseMatrix.identity(5) : x[name]),
  );
  const typed = new TypedGraph(types);
  const forward = (blocks) => {
    const split = blocks.map((block) => typed.split(block));
    const rowsOf = network.forward(split, (type) => tables[type].gather(split[0].nodeTypes[type].ids));
    return cat(nodeTypes.map((_, type) => rowsOf(type))).indexSelect(0, split.at(-1).targetPlaces);
  };
  return { network, graph: typed.graph, forward, out: fixture('hetero', `${label}/`).out };
}

describe.each(['fused', 'aten'])('with %s kernels', (kernels) => {
  beforeAll(() => useKernels(kernels));
  afterAll(() => useKernels('fused'));

  it.each(Object.keys(CASES))("%s gives PyG's outputs and gradients", (label) => {
    const { network, graph, forward, out } = oracleCase(label);
    const actual = forward(network.layers.map(() => Block.whole(graph)));
    expectClose(actual, out);
    const factors = call('aten::cos', arange(actual.numel));
    actual.flatten().mul(factors).sum().backward();
    const grads = fixture('hetero', `${label}/grads/`);
    for (const [name, weight] of network.stateDict()) expectClose(weight.grad(), grads[name], 1e-4, name);
  });

  it.each([
    ['graphsage', [16, 3, 3, 10, 0, 8]],
    ['rgcn', [16, 3, 3, 10, 0, 8]],
    ['graphsage', [8]],
    ['rgcn', [16]],
    // HAN weighs its metapaths over all of a batch's nodes.
    ['han', [8, 2, 4, 6, 0, 1, 3, 5, 7]],
  ])('%s gives the same rows from blocks sampled for %j', (label, nodes) => {
    const { network, graph, forward, out } = oracleCase(label);
    const seeds = Int32Array.from(nodes);
    const actual = forward(sampleNeighbors(graph, seeds, { fanouts: network.layers.map(() => -1) }).blocks);
    expectClose(actual, out.indexSelect(0, tensor(seeds)));
    actual.sum().backward();
    const grads = network.parameters().flatMap((weight) => weight.grad()?.toArray() ?? []);
    expect(grads.length > 0 && grads.every(Number.isFinite)).toBe(true);
  });
});
