import { beforeEach, expect, it } from 'vitest';
import { toolboxCases } from '../../test/oracle/toolbox.ts';
import { Conv2d, initializers, Linear, manualSeed, Module, ones, reinitialize } from './index.ts';

beforeEach(() => manualSeed(0));

const meanOf = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** Deviation, kurtosis and bound, for a spread of 1. The truncated normal's are SciPy's `truncnorm(-2, 2)`. */
const LAWS = {
  uniform: [Math.sqrt(1 / 3), 1.8, 1],
  normal: [1, 3, Infinity],
  truncated_normal: [0.8796, 2.3655, 2],
};

function expectDrawn(drawn, law, spread, centre = 0) {
  const [deviation, kurtosis, bound] = LAWS[law];
  const values = drawn.toArray().map((value) => (value - centre) / spread);
  const moment = (power) => meanOf(values.map((value) => (value / deviation) ** power));
  expect(Math.abs(moment(1))).toBeLessThan(0.03);
  expect(Math.abs(moment(2) - 1)).toBeLessThan(0.04);
  expect(Math.abs(moment(4) / moment(2) ** 2 - kurtosis)).toBeLessThan(0.15);
  const furthest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  expect(furthest).toBeLessThanOrEqual(bound + 1e-5);
  expect(furthest).toBeGreaterThan(Math.min(0.995 * bound, 3));
}

it.each(toolboxCases('initializer'))(
  "$name has PyTorch's spread for $given",
  ({ name, given: [shape], expected }) => {
    const law = name.split('_').at(-1);
    expectDrawn(initializers[name](shape), law, expected.item());
    expectDrawn(initializers[name](shape, { scale: 3 }), law, 3 * expected.item());
  },
);

it.each(Object.keys(LAWS))('%s has its moments and bounds', (law) => {
  expectDrawn(initializers[law]([200, 100]), law, 0.05);
  expectDrawn(initializers[law]([200, 100], { value: -2, scale: 0.5 }), law, 0.5, -2);
});

it('fills with constants', () => {
  const filled = ['zeros', 'ones', 'constant'].map((name) => initializers[name]([1], { value: 7 }).item());
  expect(filled).toEqual([0, 1, 7]);
});

const plane = (y, x) => 1 + 3 * y - 2 * x;

it.each([3, 4, 5, 6])('enlarges a plane to the same plane, by a bilinear kernel of size %d', (size) => {
  const stride = Math.ceil(size / 2);
  const kernels = initializers.bilinear([2, 2, size, size]);
  const between = (from, to) => kernels.select(0, from).select(0, to).toArray();
  expect([...between(0, 1), ...between(1, 0)]).toEqual(Array(2 * size * size).fill(0));
  expect(between(1, 1)).toEqual(between(0, 0));
  // A transposed convolution of a 5 x 5 image, at a pixel away from its border.
  const enlarged = (y, x) =>
    between(0, 0).reduce((sum, weight, i) => {
      const source = [y - Math.floor(i / size), x - (i % size)].map((at) => at / stride);
      return source.every(Number.isInteger) ? sum + weight * plane(...source) : sum;
    }, 0);
  const inImage = (at) => (at - (size - 1) / 2) / stride;
  for (let y = size; y < size + stride; y++) {
    for (let x = size; x < size + stride; x++)
      expect(enlarged(y, x)).toBeCloseTo(plane(inImage(y), inImage(x)), 5);
  }
});

it('draws anew the learned weights of a network, each with its fans', () => {
  class Network extends Module {
    linear = new Linear(3, 5);
    convolution = new Conv2d(2, 4, { kernel: 3 });
    perRelation = ones([7, 5, 3]).requiresGrad_();
    gain = ones([5]).requiresGrad_();
    statistics = ones([2, 2]);
  }
  const network = new Network();
  const kept = () => [network.linear.bias, network.gain, network.statistics].map((each) => each.toArray());
  const before = kept();
  reinitialize(network, (shape, { fanIn, fanOut }) => ones(shape).mul(100 * fanIn + fanOut));
  const drawn = [network.linear.weight, network.convolution.weight, network.perRelation];
  expect(drawn.map((weight) => weight.mean().item())).toEqual([305, 1836, 305]);
  expect(kept()).toEqual(before);
});

it.each([
  ['normal', { scale: 0 }, 'scale is 0, but must be a finite number above 0'],
  ['constant', { value: NaN }, 'value is NaN'],
  ['he_normal', { fanIn: NaN }, 'fanIn is NaN'],
  ['bilinear', {}, 'bilinear fills kernels of shape [channels, channels, height, width], and not [2,2]'],
])('names what %s cannot use', (name, options, message) => {
  expect(() => initializers[name]([2, 2], options)).toThrow(message);
});
