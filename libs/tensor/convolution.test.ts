import { describe, expect, it } from 'vitest';
import { expectClose, fixture } from '../../test/oracle/fixtures.ts';
import { BatchNorm2d, Conv2d, Module, noGrad, ones, pool2d, type Tensor, zeros } from './index.ts';

class Pool extends Module {
  constructor(readonly forward: (images: Tensor) => Tensor) {
    super();
  }
}

const LAYERS = {
  conv: () => new Conv2d(3, 2, { kernel: 3 }),
  'strided conv': () => new Conv2d(3, 4, { kernel: 5, stride: 2, padding: 2, bias: false }),
  'batch norm': () => new BatchNorm2d(3),
  'max pool': () => new Pool((images) => pool2d(images, 2)),
  'mean pool': () => new Pool((images) => pool2d(images, 3, 'mean')),
};

describe('layers for images', () => {
  it.each(Object.entries(LAYERS))("%s gives PyTorch's outputs and gradients", (name, make) => {
    const answers = fixture('images', `${name}.`);
    const x = fixture('images', 'inputs.').images!.requiresGrad_();
    const layer = make();
    const weights = [...layer.stateDict()].filter(([, value]) => value.requiresGrad);
    noGrad(() => weights.forEach(([key, value]) => value.copy_(answers[key]!)));

    const output = layer.forward(x);
    output.mul(answers.upstream!).sum().backward();
    expectClose(output, answers.output!);
    for (const [key, value] of [...weights, ['x', x] as const])
      expectClose(value.grad()!, answers[`${key}.grad`]!, 1e-4, key);
    expectClose(layer.eval().forward(x), answers.evaluated!);
  });

  it('keeps the running statistics through a batch of one pixel, and through evaluation', () => {
    const norm = new BatchNorm2d(2);
    norm.forward(ones([1, 2, 1, 1]));
    norm.eval().forward(ones([4, 2, 3, 3]));
    expect([norm.mean.toArray(), norm.variance.toArray()]).toEqual([
      [0, 0],
      [1, 1],
    ]);
  });

  it('refuses images that do not fit', () => {
    const conv = new Conv2d(3, 2, { kernel: 3 });
    expect(() => conv.forward(zeros([1, 1, 5, 5]))).toThrow(/weight.*\[2, 3, 3, 3\]/);
    expect(() => conv.forward(zeros([3, 5, 5]))).toThrow('images');
    expect(() => conv.forward(zeros([1, 3, 2, 2]))).toThrow(/kernel size/i);
    expect(() => pool2d(zeros([1, 1, 4, 4]), 0)).toThrow('size is 0');
    expect(() => pool2d(zeros([1, 1, 4, 4]), 2, 'sum' as never)).toThrow('Give max or mean');
  });
});
