import fc from 'fast-check';
import { afterEach, describe, expect, it } from 'vitest';
import { expectClose } from '../../test/oracle/fixtures.ts';
import { doubles, forAll } from '../../test/oracle/streams.ts';
import { call, dropout, manualSeed, ones, randn, setThreads, tensor, useKernels, zeros } from './index.ts';

setThreads(1);
afterEach(() => useKernels('fused'));

const widths = fc.constantFrom(0, 1, 7, 8, 16, 17, 33, 100);
const uniform = (shape, high) => zeros(shape, { dtype: 'float64' }).uniform_(0, high);

function encodingCase({ count, width }) {
  manualSeed(0);
  const ages = uniform([count], 20);
  return {
    leaves: [randn([width]), randn([width])],
    work: (...waves) => call('runyard::encode_time', ages, ...waves),
  };
}

function attentionCase({ count, heads, places, stateWidth, featureWidth, timeWidth, presence, masked }) {
  manualSeed(0);
  const width = stateWidth + featureWidth + timeWidth;
  const [features, ages] = [randn([5, featureWidth]), uniform([count, places], 5)];
  const present = uniform([count, places], 1).lt(presence);
  const [queryRows, stateRows, featureRows] = [
    uniform([count], 4),
    uniform([count, places], 7),
    uniform([count, places], 5),
  ].map((rows) => rows.cast('int32'));
  const scale = masked ? dropout(ones([count, heads, places]), 0.4) : undefined;
  return {
    leaves: [
      randn([4, heads, width]).div(Math.sqrt(width + 1)),
      randn([7, stateWidth]),
      randn([timeWidth]),
      randn([timeWidth]),
    ],
    work: (queries, states, ...waves) =>
      call(
        'runyard::attend_neighbors',
        queries,
        queryRows,
        states,
        stateRows,
        features,
        featureRows,
        ages,
        present,
        ...waves,
        scale,
      ),
  };
}

/** The output, and the gradients of the leaves that `learn`. */
function outcome({ leaves, work }, kernels, learn = leaves.map(() => true)) {
  useKernels(kernels);
  const inputs = leaves.map((leaf, i) => leaf.clone().requiresGrad_(learn[i]));
  const out = work(...inputs);
  manualSeed(1);
  out.mul(randn(out.shape)).sum().backward();
  return [out, ...inputs.filter((_, i) => learn[i]).map((input) => input.grad())];
}

/** Within 1e-5 of each tensor's largest element, since the waves' gradients are long sums. */
function expectLikeTwin(given, learn) {
  const twin = outcome(given, 'aten', learn);
  for (const [i, value] of outcome(given, 'fused', learn).entries()) {
    const largest = twin[i].toArray().reduce((most, element) => Math.max(most, Math.abs(element)), 1);
    expectClose(value, twin[i], 1e-5 * largest, `result ${i}`);
  }
}

const someOf = (length) =>
  fc.array(fc.boolean(), { minLength: length, maxLength: length }).filter((flags) => flags.includes(true));

describe('encode_time', () => {
  it.each(['fused', 'aten'])(
    'is the cosine at ages up to 1e9, and has its derivative, with %s kernels',
    (kernels) => {
      useKernels(kernels);
      const ages = [0, 1e-3, 1, -7.5, 86_400, 2 ** 24 + 1, 123_456_789.25, 1e9 - 1, 1e9];
      const frequencies = tensor(Array.from({ length: 37 }, (_, k) => 10 ** (-k / 4)));
      const phases = tensor(Array.from({ length: 37 }, (_, k) => k / 3 - 5)).requiresGrad_();
      const [w, b] = [frequencies.toArray(), phases.toArray()];
      const out = call('runyard::encode_time', doubles(ages), frequencies, phases);
      expectClose(
        out,
        tensor(
          ages.flatMap((age) => w.map((_, k) => Math.cos(w[k] * age + b[k]))),
          [9, 37],
        ),
        2e-6,
      );
      out.sum().backward();
      expectClose(
        phases.grad(),
        tensor(w.map((_, k) => ages.reduce((sum, age) => sum - Math.sin(w[k] * age + b[k]), 0))),
        1e-5,
      );
    },
  );

  it('matches its twin, forward and backward', () => {
    forAll({ count: fc.constantFrom(0, 1, 5, 513), width: widths, learn: someOf(2) }, (sizes) =>
      expectLikeTwin(encodingCase(sizes), sizes.learn),
    );
  });
});

describe('attend_neighbors', () => {
  it.each(['fused', 'aten'])(
    'weighs the present keys by their softmax, and gives 0 for none, with %s kernels',
    (kernels) => {
      useKernels(kernels);
      const queries = tensor([Math.log(3), 0, 0, 1e4, 0, 0, 1, 1, 1], [3, 1, 3]);
      const thrice = (row) => row.unsqueeze(0).expand(3, ...row.shape);
      const [states, features] = [tensor([1, 0, 99], [3, 1]), tensor([8, 4, 99], [3, 1])];
      const rows = thrice(tensor(Int32Array.of(1, 2, 0)));
      const present = tensor([1, 0, 1, 1, 0, 1, 0, 0, 0], [3, 3]).gt(0);
      const ages = thrice(doubles([0, 1, Math.PI]));
      const out = call(
        'runyard::attend_neighbors',
        queries,
        tensor(Int32Array.of(0, 1, 2)),
        states,
        rows,
        features,
        rows,
        ages,
        present,
        ones([1]),
        zeros([1]),
      );
      expectClose(out, tensor([0.75, 7, -0.5, 1, 8, -1, 0, 0, 0], [3, 1, 3]), 1e-5);
    },
  );

  it('matches its twin, forward and backward', () => {
    const fields = {
      count: fc.constantFrom(0, 1, 5, 33),
      heads: fc.integer({ min: 1, max: 3 }),
      places: fc.constantFrom(0, 1, 4, 5, 11),
      stateWidth: widths,
      featureWidth: widths,
      timeWidth: widths,
      presence: fc.constantFrom(0, 0.3, 0.7, 1),
      masked: fc.boolean(),
      learn: someOf(4),
    };
    forAll(fields, (sizes) => expectLikeTwin(attentionCase(sizes), sizes.learn));
  });
});

it.each([
  ['encode_time', encodingCase],
  ['attend_neighbors', attentionCase],
])('%s matches its twin over many chunks, with the same bits on 1 and 3 threads', (name, makeCase) => {
  const sizes = {
    width: 19,
    heads: 2,
    places: 6,
    stateWidth: 17,
    featureWidth: 3,
    timeWidth: 19,
    presence: 0.6,
  };
  const given = makeCase({ ...sizes, count: name === 'encode_time' ? 2100 : 150, masked: true });
  expectLikeTwin(given);
  const [three, one] = [3, 1].map((threads) => {
    setThreads(threads);
    return outcome(given, 'fused');
  });
  for (const [i, value] of one.entries()) expectClose(value, three[i], 0);
});

it('keeps the time encoding a cosine at the ages that nanoseconds give', () => {
  const ages = tensor(Float64Array.from({ length: 200 }, (_, i) => 1e16 * 1.03 ** i));
  expect(
    call('runyard::encode_time', ages, tensor([1, 0.3]), tensor([0, 1]))
      .abs()
      .amax()
      .item(),
  ).toBeLessThan(1.000001);
});
