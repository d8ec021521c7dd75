import { expect, it } from 'vitest';
import { fixture } from '../../test/oracle/fixtures.ts';
import { loadSafetensors, ones, saveSafetensors, tensor, zeros } from './index.ts';

const contents = (tensors) =>
  new Map([...tensors].map(([name, t]) => [name, [t.dtype, t.shape, t.toArray()]]));

it('reads every type from a file that the reference library wrote', () => {
  const tensors = Object.entries(fixture('dtypes'));
  expect(tensors).toHaveLength(6);
  for (const [dtype, read] of contents(tensors)) {
    expect(read).toEqual([dtype, [2, 3], dtype === 'bool' ? [0, 1, 1, 1, 1, 1] : [0, 1, 2, 3, 4, 5]]);
  }
});

it('writes what it reads, whatever the names, strides and values', () => {
  const tensors = new Map([
    ...Object.entries(fixture('dtypes')),
    ['__proto__', tensor([NaN, Infinity, -0])],
    ['模型 "a"', tensor([1, 2, 3, 4, 5, 6], [2, 3]).transpose(0, 1)],
    ['empty', zeros([0, 4])],
    ['scalar', ones([])],
  ]);
  const loaded = loadSafetensors(saveSafetensors(tensors, { note: 'é' }));
  expect(contents(loaded.tensors)).toEqual(contents(tensors));
  expect(loaded.metadata).toEqual({ note: 'é' });
});

it('refuses a file cut anywhere', () => {
  const file = saveSafetensors(new Map([['weight', ones([2, 2])]]));
  for (let length = 0; length < file.length; length++) {
    expect(() => loadSafetensors(file.subarray(0, length))).toThrow('not a whole safetensors file');
  }
});
