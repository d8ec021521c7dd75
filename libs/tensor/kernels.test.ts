import fc from 'fast-check';
import { afterEach, describe, expect, it } from 'vitest';
import { expectClose } from '../../test/oracle/fixtures.ts';
import {
  aggregate,
  attend,
  call,
  dropout,
  linear,
  linearByHead,
  manualSeed,
  ones,
  randn,
  runtimeInfo,
  scope,
  setThreads,
  tensor,
  useKernels,
} from './index.ts';

afterEach(() => useKernels('fused'));

const check = (arbitrary, predicate, numRuns = 60) =>
  fc.assert(
    fc.property(arbitrary, (value) => {
      manualSeed(0);
      scope(() => void predicate(value));
    }),
    { seed: 1, numRuns },
  );

const toEdges = (lists) => ({
  offsets: tensor(Int32Array.from([[], ...lists], (_, target) => lists.slice(0, target).flat().length)),
  sources: tensor(Int32Array.from(lists.flat())),
});

const SOURCES = 9;
const neighborLists = fc.array(fc.array(fc.nat(SOURCES - 1), { maxLength: 12 }), { maxLength: SOURCES });
const widths = fc.constantFrom(0, 1, 7, 8, 16, 17, 63, 64, 128, 255);

/** The output of `work` and the gradient of each input, with the inputs cast to `dtype`. */
function differentiate(work, inputs, dtype) {
  const leaves = inputs.map((input) => input.cast(dtype).clone().requiresGrad_());
  const out = work(...leaves);
  manualSeed(1);
  out.mul(randn(out.shape)).sum().backward();
  return [out, ...leaves.map((leaf) => leaf.grad())];
}

/** Only float32 is fused, so float64 runs the twin. */
function expectLikeTwin(work, inputs, tolerance = 1e-4) {
  const exact = differentiate(work, inputs, 'float64');
  differentiate(work, inputs, 'float32').forEach((value, i) => expectClose(value, exact[i], tolerance));
}

it.runIf(process.env.ATEN_CPU_CAPABILITY)('runs at the SIMD level that was asked for', () => {
  expect(runtimeInfo().simd.toLowerCase().replace('no avx', 'default')).toBe(process.env.ATEN_CPU_CAPABILITY);
});

describe('aggregate', () => {
  it.each(['fused', 'aten'])('is the sum or mean of the listed rows with %s kernels', (kernels) => {
    useKernels(kernels);
    const rows = tensor([1, 10, 2, 20, 4, 40], [3, 2]);
    const edges = toEdges([[1, 2], [], [0, 0, 2]]);
    expect(aggregate(rows, edges).toArray()).toEqual([6, 60, 0, 0, 6, 60]);
    expectClose(aggregate(rows, edges, { reduce: 'mean' }), tensor([3, 30, 0, 0, 2, 20], [3, 2]), 1e-5);
    expect(aggregate(rows, edges, { weights: tensor([1, -1, 2, 3, 0]) }).toArray()).toEqual([
      -2, -20, 0, 0, 5, 50,
    ]);
  });

  it('matches its twin, forward and backward', () => {
    check(fc.tuple(neighborLists, widths, fc.constantFrom('sum', 'mean')), ([lists, width, reduce]) => {
      const edges = toEdges(lists);
      const inputs = [randn([SOURCES, width]), randn(edges.sources.shape)];
      expectLikeTwin((rows) => aggregate(rows, edges, { reduce }), inputs.slice(0, 1));
      expectLikeTwin((rows, weights) => aggregate(rows, edges, { reduce, weights }), inputs);
    });
  });

  it('refuses an edge from a row that is not there', () => {
    expect(() => aggregate(ones([2, 2]), toEdges([[2]]))).toThrow('sources holds 2, but must be from 0 to 1');
  });
});

describe('attend', () => {
  it('matches its twin, forward and backward, with and without a dropout mask', () => {
    check(fc.tuple(neighborLists, widths, fc.nat(3), fc.boolean()), ([lists, width, extraHeads, masked]) => {
      const [edges, heads] = [toEdges(lists), 1 + extraHeads];
      const mask = masked ? randn([edges.sources.numel, heads]).gt(0) : undefined;
      expectLikeTwin(
        (rows, sourceScores, targetScores) =>
          attend(rows, edges, {
            sourceScores,
            targetScores,
            negativeSlope: 0.2,
            edgeScale: mask?.cast(rows.dtype),
          }),
        [randn([SOURCES, heads, width]), randn([SOURCES, heads]), randn([lists.length, heads])],
      );
    });
  });

  it.each(['fused', 'aten'])('does not overflow on huge scores with %s kernels', (kernels) => {
    useKernels(kernels);
    const scores = {
      sourceScores: tensor([1e4, 2e4], [2, 1]),
      targetScores: ones([1, 1]),
      negativeSlope: 0.2,
    };
    expect(attend(tensor([3, 5], [2, 1, 1]), toEdges([[0, 1]]), scores).toArray()).toEqual([5]);
  });
});

describe('linear', () => {
  it('matches its twin on both sides of every tile size', () => {
    const size = (...sizes) => fc.constantFrom(0, 1, 5, ...sizes);
    const shapes = fc.tuple(size(25, 96, 127, 300), size(64, 65, 770), size(17, 64, 130), fc.boolean());
    check(shapes, ([rows, inputs, outputs, biased]) => {
      const bias = biased ? [randn([outputs])] : [];
      expectLikeTwin(linear, [randn([rows, inputs]), randn([outputs, inputs]), ...bias], 5e-4);
    });
  });

  it('gives each head its own weights, like its twin', () => {
    const size = fc.constantFrom(0, 1, 5, 50, 130);
    check(fc.tuple(size, fc.nat(3), size, size), ([rows, heads, inputs, outputs]) =>
      expectLikeTwin(linearByHead, [randn([rows, heads, inputs]), randn([heads, outputs, inputs])], 5e-4),
    );
    const out = linearByHead(tensor([1, 2, 3, 4], [1, 2, 2]), tensor([1, 10, 100, 1000], [2, 1, 2]));
    expect(out.toArray()).toEqual([21, 4300]);
  });

  it('takes strided and batched inputs', () => {
    expectLikeTwin((x, w) => linear(x.transpose(0, 2), w.transpose(0, 1)), [randn([5, 3, 2]), randn([5, 4])]);
  });

  it('keeps a NaN from one product out of the next', () => {
    differentiate(linear, [ones([300, 70]).mul(NaN), ones([70, 70]).mul(NaN)], 'float32');
    expectLikeTwin(linear, [randn([3, 70]), randn([70, 70])]);
  });
});

describe.each(['float32', 'float64'])('dropout on %s', (dtype) => {
  const count = 200_000;

  it.each([0.1, 0.6])('drops a share of %d, independently, and passes gradients where it keeps', (share) => {
    manualSeed(0);
    const x = ones([count], { dtype }).requiresGrad_();
    const [kept, keptNext] = [dropout(x, share), dropout(x, share)];
    kept.sum().backward();
    expectClose(x.grad(), kept, 0);
    expect(kept.amax().item()).toBeCloseTo(1 / (1 - share), 6);
    expect(kept.eq(0).sum().item() / count).toBeCloseTo(share, 2);
    const centred = kept.sub(1);
    const lagged = [1, 2, 16, 256, 1 << 14].map((lag) => centred.narrow(0, lag, count - lag));
    for (const other of [keptNext.sub(1), ...lagged]) {
      const correlation = centred.narrow(0, 0, other.numel).mul(other).mean().item() / (share / (1 - share));
      expect(Math.abs(correlation)).toBeLessThan(4 / Math.sqrt(count));
    }
  });
});

it('computes GRU gates as its twin does, also where they saturate', () => {
  check(fc.tuple(fc.nat(4), widths, fc.constantFrom(1, 100)), ([rows, width, scale]) => {
    const inputs = [randn([rows, 3 * width]).mul(scale), randn([rows, 3 * width]), randn([rows, width])];
    expectLikeTwin((...parts) => call('runyard::gru_gates', ...parts), inputs);
  });
});

it('takes repeated rows as its twin does', () => {
  const index = tensor(Int32Array.of(3, 0, 3, 3, 1));
  expectLikeTwin((rows) => call('runyard::take_rows', rows, index), [randn([5, 19])]);
});

it('adds exactly one self-loop per target, as its twin does', () => {
  check(neighborLists, (lists) => {
    const { offsets, sources } = toEdges(lists);
    const wanted = toEdges(
      lists.map((list, target) => [...list.filter((source) => source !== target), target]),
    );
    for (const kernels of ['fused', 'aten']) {
      useKernels(kernels);
      const looped = call('runyard::with_self_loops', offsets, sources);
      expect(looped.map((part) => part.toArray())).toEqual([
        wanted.offsets.toArray(),
        wanted.sources.toArray(),
      ]);
    }
  });
});

it('gives the same bits on any number of threads', () => {
  const nodes = 700;
  const edges = toEdges(Array.from({ length: nodes }, (_, i) => [0, (i * 7) % nodes, (i * i) % nodes]));
  const inputs = [randn([nodes, 200]), randn([192, 200]), randn([nodes, 2])];
  const work = (x, weight, scores) => {
    manualSeed(0);
    const rows = aggregate(linear(dropout(x, 0.5), weight), edges).reshape(nodes, 2, 96);
    return attend(rows, edges, { sourceScores: scores, targetScores: scores, negativeSlope: 0.2 });
  };
  const before = runtimeInfo().threads;
  const [one, three] = [1, 3].map((threads) => {
    setThreads(threads);
    return differentiate(work, inputs, 'float32');
  });
  setThreads(before);
  one.forEach((value, i) => expectClose(value, three[i], 0));
});
