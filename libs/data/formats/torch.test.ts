import fc from 'fast-check';
import { unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { DataError } from '../errors.ts';
import { fixture } from '../testing/files.ts';
import { numbersOf } from './npy.ts';
import { parseTorchTensor } from './torch.ts';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

function parsed(bytes) {
  const array = parseTorchTensor(bytes, 'x.pt');
  return { shape: array.shape, values: [...numbersOf(array)] };
}

/** A whole archive with one entry changed, since a checksum would stop damage before it is looked at. */
function withEntry(name, entry, change) {
  const entries = unzipSync(new Uint8Array(fixture(`${name}.pt`)));
  entries[`${name}/${entry}`] = change(entries[`${name}/${entry}`]);
  return Buffer.from(zipSync(entries, { level: 0 }));
}

describe('a tensor from torch.save', () => {
  it.each([
    ...'float16 bfloat16 float32 float64 uint8 int8 int16 int32 int64'.split(' '),
    ...'parameter protocol4 transposed offset strided'.split(' '),
  ])('is read as %s', (name) => {
    expect(parsed(fixture(`${name}.pt`))).toEqual({ shape: [2, 3], values: [0, 1, 2, 3, 0, 100] });
  });

  it('may hold booleans, or repeat a row', () => {
    expect(parsed(fixture('bool.pt')).values).toEqual([0, 0, 1, 1, 0, 1]);
    expect(parsed(fixture('expanded.pt'))).toEqual({ shape: [3, 2], values: [1, 2, 1, 2, 1, 2] });
  });

  it('follows the byte order that the archive names', () => {
    const { values } = parsed(withEntry('int16', 'byteorder', () => Buffer.from('big')));
    expect(values).toEqual([0, 256, 512, 768, 0, 25_600]);
  });

  it.each([
    ['dict', /holds a dict and not a plain tensor.*torch.save\(tensor/],
    ['command', /holds a call of ".*print".*Pickles are never run/],
    ['sparse', /not a plain tensor/],
    ['complex', /values of "torch.ComplexFloatStorage"/],
    ['huge', /40,000,000,000 bytes/],
    ['legacy', /not the zip archive/],
  ])('is refused as %s', (name, message) => {
    expect(() => parsed(fixture(`${name}.pt`))).toThrow(message);
  });

  it('is refused if it views more than is stored, or has a flipped bit', () => {
    expect(() => parsed(withEntry('float32', 'data/0', (data) => data.subarray(4)))).toThrow(
      /too few values/,
    );
    const bytes = fixture('float32.pt');
    bytes[bytes.indexOf(Buffer.from(Float32Array.of(100).buffer))] ^= 1;
    expect(() => parsed(bytes)).toThrow(/fails its checksum/);
  });

  it('gives stored values or a DataError, however its pickle is damaged', () => {
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(999)), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
      minLength: 1,
      maxLength: 3,
    });
    const edit = (bytes, [at, removed, added]) =>
      Buffer.concat([
        bytes.subarray(0, at % bytes.length),
        added,
        bytes.subarray((at % bytes.length) + removed),
      ]);
    const property = fc.property(
      fc.constantFrom('strided', 'parameter', 'protocol4'),
      edits,
      (name, changes) => {
        let array;
        try {
          array = parsed(withEntry(name, 'data.pkl', (pickle) => changes.reduce(edit, pickle)));
        } catch (error) {
          if (error instanceof DataError) return;
          throw error;
        }
        expect(array.values).toHaveLength(array.shape.reduce((a, b) => a * b, 1));
        expect(array.values.filter((value) => ![0, 1, 2, 3, 7, 100].includes(value))).toEqual([]);
      },
    );
    fc.assert(property, RUNS);
  });
});
