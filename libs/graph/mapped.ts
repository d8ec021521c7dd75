/** Float32 matrices in files. They take no anonymous memory, and may be larger than all memory. */
import { closeSync, ftruncateSync, openSync, unlinkSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addon, type Handle, Tensor } from '#tensor';

/** What native/binding/mapped.cpp exports. */
interface MappedAddon {
  mapMatrix(descriptor: number, offset: number, rows: number, width: number, shared: boolean): Handle;
}

const mappedAddon = (): MappedAddon => addon() as unknown as MappedAddon;

/** The rows that start `offset` bytes into a file, which must not change meanwhile. Writes never reach the file. */
export function mapMatrix(
  { path, offset }: { path: string; offset: number },
  rows: number,
  width: number,
): Tensor {
  const descriptor = openSync(path, 'r');
  try {
    return new Tensor(mappedAddon().mapMatrix(descriptor, offset, rows, width, false));
  } finally {
    closeSync(descriptor);
  }
}

/** Zeros in a temporary file that has no name, so it goes when the tensor or the process does. */
export function scratchMatrix(rows: number, width: number): Tensor {
  const path = join(tmpdir(), `runyard-scratch-${randomUUID()}`);
  const descriptor = openSync(path, 'wx+', 0o600);
  try {
    unlinkSync(path);
    ftruncateSync(descriptor, rows * width * Float32Array.BYTES_PER_ELEMENT);
    return new Tensor(mappedAddon().mapMatrix(descriptor, 0, rows, width, true));
  } finally {
    closeSync(descriptor);
  }
}
