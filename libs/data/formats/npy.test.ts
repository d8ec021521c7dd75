import { describe, expect, it } from 'vitest';
import { fixture, range } from '../testing/files.ts';
import { encodeNpy, numbersOf, textsOf } from './npy.ts';
import { Npz } from './npz.ts';

const arrays = new Npz(fixture('arrays.npz'), 'arrays.npz');
const odd = new Npz(fixture('odd.npz'), 'odd.npz');
const numbers = (array) => Array.from(numbersOf(array));

describe('arrays that NumPy wrote', () => {
  it.each('u1 i1 u2 i2 u4 i4 u8 i8 f2 f4 f8 big_i2 big_f4 big_i8 fortran'.split(' '))('reads %s', (key) => {
    expect(arrays.get(key).shape).toEqual([2, 3]);
    expect(numbers(arrays.get(key))).toEqual([0, 1, 2, 3, 0, 100]);
  });

  it('reads flags, extremes, text and three axes in column order', () => {
    expect(numbers(odd.get('flags'))).toEqual([1, 0]);
    expect(numbers(odd.get('cube'))).toEqual(range(12));
    expect(numbers(odd.get('halves'))).toEqual([-1.5, 2 ** -24, 65504, Infinity]);
    expect(numbers(odd.get('long'))).toEqual([-5, 2 ** 62]);
    expect(textsOf(odd.get('long'))).toEqual(['-5', '4611686018427387905']);
    expect(textsOf(odd.get('names'))).toEqual(['Zoë', '模型', '😀']);
    expect(textsOf(odd.get('ascii'))).toEqual(['a', 'bcd']);
  });

  it.each([
    ['pickled', /odd.npz, array pickled holds pickled Python objects/],
    ['complex', /holds type "<c16"/],
    ['records', /holds type "structured"/],
  ])('refuses %s', (key, message) => {
    expect(() => odd.get(key)).toThrow(message);
  });

  it('writes the bytes that NumPy writes', () => {
    expect(Buffer.concat(encodeNpy(Float32Array.of(0, 1, 2, 3, 0, 100), [2, 3]))).toEqual(
      fixture('matrix.npy'),
    );
  });
});
