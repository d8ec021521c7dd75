/** The IDX format of MNIST and its relatives: unsigned bytes under a big-endian shape. */
import { DataError, grouped } from '../errors.ts';

const UNSIGNED_BYTE = 0x08;

export interface IdxArray {
  name: string;
  shape: number[];
  values: Uint8Array;
}

export function isIdx(start: Buffer): boolean {
  return (
    start.length >= 4 &&
    start.readUInt16BE(0) === 0 &&
    start[2] === UNSIGNED_BYTE &&
    start[3]! >= 1 &&
    start[3]! <= 4
  );
}

export function parseIdx(bytes: Buffer, name: string): IdxArray {
  const axes = bytes[3]!;
  const dataStart = 4 + 4 * axes;
  if (bytes.length < dataStart)
    throw new DataError(`${name} ends inside its header. Copy or download it again.`);
  const shape = Array.from({ length: axes }, (_, axis) => bytes.readUInt32BE(4 + 4 * axis));
  const size = shape.reduce((a, b) => a * b, 1);
  if (bytes.length - dataStart !== size) {
    throw new DataError(
      `${name} has ${grouped(bytes.length - dataStart)} bytes of data, but its shape (${shape.join(', ')}) needs ` +
        `${grouped(size)}, so it is cut short or damaged. Copy or download it again.`,
    );
  }
  return { name, shape, values: bytes.subarray(dataStart) };
}
