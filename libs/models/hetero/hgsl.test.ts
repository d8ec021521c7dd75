import { afterEach, expect, it } from 'vitest';
import { HeteroGraph } from '#graph';
import { arange, call, cat, noGrad, scope, SparseMatrix, useKernels, zeros } from '#tensor';
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { hgsl } from './hgsl.ts';

const COUNTS = { paper: 140, author: 9, subject: 4 };
const edgeTypes = [
  { source: 'author', name: 'writes', target: 'paper' },
  { source: 'paper', name: 'about', target: 'subject' },
  { source: 'paper', name: 'cites', target: 'paper' },
];
const sizesOf = (counts) => ({
  nodeTypes: Object.entries(counts).map(([name, count]) => ({
    name,
    count,
    featureless: name === 'subject',
    inputs: name === 'subject' ? count : 12,
  })),
  edgeTypes,
  target: 'paper',
  metapaths: ['paper-author-paper', 'paper-subject-paper'],
  outputs: 3,
});

function sparse(dense) {
  const places = dense.flatten().positions();
  const offsets = cat([zeros([1], { dtype: 'int64' }), dense.eq(0).eq(0).sum(1).cumsum(0)]).cast('int32');
  return new SparseMatrix(
    offsets,
    places.remainder(12).cast('int32'),
    dense.flatten().indexSelect(0, places),
    12,
  );
}

function connected(every) {
  const answers = fixture('embeddings', 'hgsl.');
  const params = {
    hidden: 6,
    dropout: 0,
    projection_width: 5,
    metapath_width: 4,
    structure_every: every,
    feature_threshold: 0.8,
    propagation_threshold: 0.2,
    semantic_threshold: 0.6,
  };
  const network = hgsl.build(params, sizesOf(COUNTS));
  network.loadStateDict(
    new Map([...Object.entries(fixture('embeddings', 'hgsl.state.')), ['steps', network.steps]]),
  );
  const graph = new HeteroGraph({
    nodeTypes: Object.entries(COUNTS).map(([name, rowCount]) => ({
      name,
      rowCount,
      ids: 'row-numbers',
      splits: [],
    })),
    edgeTypes: edgeTypes.map((type, r) => ({
      ...type,
      sources: answers[`sources${r}`].toTypedArray('int32'),
      targets: answers[`targets${r}`].toTypedArray('int32'),
    })),
  });
  const { logits } = network.connect(
    graph,
    [sparse(answers.papers), answers.authors, SparseMatrix.identity(4)],
    'cpu',
  );
  return { answers, network, logits };
}

afterEach(() => useKernels('fused'));

it.each(['fused', 'aten'])(
  "has the logits and every gradient of HGSL's equations, on %s kernels",
  (kernels) =>
    scope(() => {
      useKernels(kernels);
      const { answers, network, logits } = connected(1);
      const out = logits();
      expectClose(out, answers.logits, 1e-3);
      out
        .flatten()
        .mul(call('aten::cos', arange(out.numel, { dtype: 'float32' })))
        .sum()
        .backward();
      for (const [name, expected] of Object.entries(fixture('embeddings', 'hgsl.grad.')))
        expectClose(
          network.stateDict().get(name).grad(),
          expected,
          1e-3 * Math.max(expected.abs().amax().item(), 0.1),
          name,
        );
    }),
);

it('lets the graph learn in every second step, and keeps it only while its weights stay', () =>
  scope(() => {
    const { answers, network, logits } = connected(2);
    const { psi } = network.structure.learners[0].fusion;
    const learns = () => {
      psi.clearGrad();
      logits().sum().backward();
      return psi.grad() !== undefined;
    };
    expect([learns(), learns(), learns(), learns()]).toEqual([false, true, false, true]);
    network.eval();
    expectClose(logits(), answers.logits, 1e-3);
    noGrad(() => psi.mul_(-1));
    expect(logits().sub(answers.logits).abs().amax().item()).toBeGreaterThan(0.01);
  }));

it('refuses a graph that is too large to compare all pairs', () => {
  expect(() => hgsl.build({}, sizesOf({ ...COUNTS, author: 50_000 }))).toThrow(/past its limit.*han or rgcn/);
});
