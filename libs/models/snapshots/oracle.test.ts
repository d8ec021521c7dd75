import { afterEach, describe, expect, it } from 'vitest';
import { NodeRows, NodeSet, SnapshotGraph, SnapshotWindow } from '#graph';
import { arange, manualSeed, scope, useKernels } from '#tensor';
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { snapshotModels } from './index.ts';

const CASES = [
  ['evolvegcn-o', 'evolvegcn-o', {}],
  ['evolvegcn-h', 'evolvegcn-h', {}],
  ['tgcn', 'tgcn', {}],
  ['gcrn-gru', 'gcrn', { chebyshev_terms: 3 }],
  ['gcrn-lstm', 'gcrn', { chebyshev_terms: 3, cell: 'lstm' }],
  ['dysat', 'dysat', { heads: 2, window: 3 }],
] as const;

function storedWindow() {
  return new SnapshotWindow(
    [0, 1, 2].map((step) => {
      const { nodes, sources, targets, weights, x } = fixture('snapshots', `${step}/`);
      const graph = new SnapshotGraph(new NodeSet(nodes), { sources, targets, weights });
      return { graph, features: NodeRows.ofMembers(graph.nodes, x).rows };
    }),
  );
}

afterEach(() => useKernels('fused'));

describe.each(['fused', 'aten'] as const)('with %s kernels', (kernels) => {
  it.each(CASES)("%s gives PyTorch's outputs and gradients", (name, model, params) =>
    scope(() => {
      useKernels(kernels);
      const encoder = snapshotModels[model].build({ hidden: 4, ...params }, { inputs: 3 }).eval();
      encoder.loadStateDict(new Map(Object.entries(fixture('snapshots', `${name}/weights/`))));
      const window = storedWindow();
      const out = new NodeRows(window.nodes, encoder.forward(window)).at(arange(9));
      expectClose(out, fixture('snapshots', `${name}/`).out, 1e-5);

      out.mul(fixture('snapshots').probe).sum().backward();
      for (const [key, expected] of Object.entries(fixture('snapshots', `${name}/grads/`))) {
        expect(expected.abs().amax().item(), key).toBeGreaterThan(1e-4);
        expectClose(encoder.stateDict().get(key)!.grad()!, expected, 1e-5, key);
      }
    }),
  );
});

it("draws RReLU's slopes around their mean, in training only", () =>
  scope(() => {
    manualSeed(0);
    const params = { hidden: 64, layers: 1, random_slopes: true };
    const encoder = snapshotModels['evolvegcn-o'].build(params, { inputs: 3 });
    const [drawn, mean] = [true, false].map((training) =>
      encoder.train(training).forward(storedWindow()).toArray(),
    );
    const slopes = mean.flatMap((value, i) => (value < 0 ? [(drawn[i] / value) * (11 / 48)] : []));
    expect(drawn.filter((value) => value > 0)).toEqual(mean.filter((value) => value > 0));
    expect(Math.min(...slopes)).toBeCloseTo(1 / 8, 1);
    expect(Math.max(...slopes)).toBeCloseTo(1 / 3, 1);
  }));
