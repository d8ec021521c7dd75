import { describe, expect, it } from 'vitest';
import {
  Arena,
  call,
  Dropout,
  Linear,
  liveTensors,
  manualSeed,
  Module,
  noGrad,
  ones,
  randn,
  runtimeInfo,
  scope,
  tensor,
} from './index.ts';

describe('tensors', () => {
  it('differentiate', () => {
    const x = tensor([1, 2, 3]).requiresGrad_();
    x.mul(x).sum().backward();
    expect(x.grad().toArray()).toEqual([2, 4, 6]);
    expect(noGrad(() => x.mul(2)).requiresGrad).toBe(false);
    expect(x.mul(2).requiresGrad).toBe(true);
  });

  it('keep all 64 bits of an integer', () => {
    const values = BigInt64Array.of(2n ** 63n - 1n, -(2n ** 53n) - 1n);
    expect(tensor(values).clone().toTypedArray('int64')).toEqual(values);
  });

  it('are drawn alike from one seed', () => {
    const [first, again, other] = [7, 7, 8].map((seed) => {
      manualSeed(seed);
      return randn([4]).toArray();
    });
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });

  it.each([
    [() => tensor([1, 2, 3], [2, 2]), '3 values do not fill the shape [2, 2]'],
    [() => tensor([[1]]), 'values[0] is not a number'],
    [() => ones([2]).add('1'), 'other is "1", but must be a Tensor'],
    [() => ones([2]).to('gpu'), 'device is "gpu", but must be cpu or cuda:N'],
    [() => ones([2 ** 40]), "does not fit in this machine's"],
    [() => call('aten::as_strided', ones([1]), [9], [9]), 'operatorSchemas() lists them'],
  ])('name what is wrong (%#)', (work, message) => {
    expect(work).toThrow(message);
  });

  it("pass on LibTorch's message without its stack trace", () => {
    expect(() => ones([2]).add(ones([3]))).toThrow(/^The size of tensor a \(2\) must match[^\n]*$/);
  });

  it.runIf(runtimeInfo().cudaDevices === 0)('say why a GPU cannot be used', () => {
    expect(() => ones([2]).to('cuda:0')).toThrow(/Cannot use cuda:0: .* use cpu/);
  });
});

describe('a scope', () => {
  it('frees all but what it returns, which passes outwards', () => {
    const before = liveTensors();
    scope(() => {
      const { list, map } = scope(() => ({
        list: [ones([1]).add(1)],
        map: new Map([['a', ones([1]).add(2)]]),
      }));
      expect(liveTensors()).toBe(before + 2);
      expect([list[0].item(), map.get('a').item()]).toEqual([2, 3]);
    });
    expect(liveTensors()).toBe(before);
  });

  it('frees on a throw', () => {
    const before = liveTensors();
    expect(() => scope(() => ones([2]).reshape(3))).toThrow('invalid for input of size 2');
    expect(liveTensors()).toBe(before);
  });

  it('refuses async work', () => {
    expect(() => scope(async () => 1)).toThrow('Await outside the scope');
  });

  it('leaves an error, not a dangling pointer', () => {
    const arena = new Arena();
    const kept = scope(() => arena.run(() => ones([1])));
    expect(kept.item()).toBe(1);
    arena.dispose();
    expect(() => kept.item()).toThrow('was freed');
  });
});

describe('a module', () => {
  class Pair extends Module {
    layers = [new Linear(2, 3), new Linear(3, 1, { bias: false })];
    dropout = new Dropout(0.5);
  }

  it('finds its tensors and sub-modules', () => {
    const pair = new Pair();
    expect([...pair.stateDict().keys()]).toEqual(['layers.0.weight', 'layers.0.bias', 'layers.1.weight']);
    expect(new Set(pair.dropout.forward(ones([100])).toArray())).toEqual(new Set([0, 2]));
    expect(
      new Set(
        pair
          .eval()
          .dropout.forward(ones([100]))
          .toArray(),
      ),
    ).toEqual(new Set([1]));
  });

  it('loads nothing from a state that does not fit', () => {
    const pair = new Pair();
    const before = pair.layers[0].weight.toArray();
    const state = new Map([...new Pair().stateDict(), ['layers.1.weight', ones([2])]]);
    expect(() => pair.loadStateDict(state)).toThrow('"layers.1.weight" is of shape [2] in the saved state');
    expect(pair.layers[0].weight.toArray()).toEqual(before);
  });
});
