import { z } from 'zod';
import { addon } from './addon.ts';
import { DTYPE_NAMES, DTYPES } from './dtype.ts';
import type { StateDict } from './module.ts';
import { scope } from './scope.ts';
import { Tensor } from './tensor.ts';

const LENGTH_BYTES = 8;
const MAX_HEADER_BYTES = 100_000_000;
const METADATA = '__metadata__';

const Count = z.int().nonnegative();
const Entry = z.object({ dtype: z.string(), shape: z.array(Count), data_offsets: z.tuple([Count, Count]) });
const Metadata = z.record(z.string(), z.string());

export interface Safetensors {
  tensors: StateDict;
  metadata: Record<string, string>;
}

const elementSize = (value: Tensor): number => DTYPES[value.dtype].array.BYTES_PER_ELEMENT;

export function saveSafetensors(tensors: StateDict, metadata?: Record<string, string>): Uint8Array {
  if (tensors.has(METADATA)) throw new RangeError(`safetensors reserves the name ${METADATA}. Use another.`);
  // Widest elements first, so that every tensor is aligned for readers that map the file.
  const ordered = [...tensors].toSorted(([, a], [, b]) => elementSize(b) - elementSize(a));
  let dataBytes = 0;
  const placed = ordered.map(([name, value]) => {
    const start = dataBytes;
    dataBytes += value.byteLength;
    return { name, value, start, end: dataBytes };
  });
  const entries = placed.map(({ name, value, start, end }) => [
    name,
    { dtype: DTYPES[value.dtype].safetensors, shape: value.shape, data_offsets: [start, end] },
  ]);
  const header = Buffer.from(JSON.stringify({ [METADATA]: metadata, ...Object.fromEntries(entries) }));
  const dataStart = LENGTH_BYTES + Math.ceil(header.length / 8) * 8;

  const file = Buffer.allocUnsafeSlow(dataStart + dataBytes).fill(' ', LENGTH_BYTES, dataStart);
  file.writeBigUInt64LE(BigInt(dataStart - LENGTH_BYTES));
  header.copy(file, LENGTH_BYTES);
  for (const { value, start, end } of placed) {
    addon().copyBytes(value, file.subarray(dataStart + start, dataStart + end));
  }
  return file;
}

function damaged(reason: string): Error {
  return new Error(`This is not a whole safetensors file: ${reason}. Fetch or save it again.`);
}

function readHeader(file: Buffer): { header: object; data: Buffer } {
  if (file.length < LENGTH_BYTES) throw damaged(`it has only ${file.length} bytes`);
  const length = Number(file.readBigUInt64LE());
  if (length > Math.min(MAX_HEADER_BYTES, file.length - LENGTH_BYTES)) {
    throw damaged(`its header claims ${length} of the file's ${file.length} bytes`);
  }
  let header: unknown;
  try {
    header = JSON.parse(file.toString('utf8', LENGTH_BYTES, LENGTH_BYTES + length));
  } catch {
    throw damaged('its header is not JSON');
  }
  if (typeof header !== 'object' || header === null) throw damaged('its header is not a JSON object');
  return { header, data: file.subarray(LENGTH_BYTES + length) };
}

function readTensor(name: string, description: unknown, data: Buffer): Tensor {
  const entry = Entry.safeParse(description).data;
  if (!entry) throw damaged(`"${name}" lacks a valid dtype, shape or data_offsets`);
  const dtype = DTYPE_NAMES.find((known) => DTYPES[known].safetensors === entry.dtype);
  if (!dtype) throw new RangeError(`"${name}" has the unsupported type ${entry.dtype}. Save it as F32.`);
  const [start, end] = entry.data_offsets;
  const size = entry.shape.reduce(
    (product, length) => product * length,
    DTYPES[dtype].array.BYTES_PER_ELEMENT,
  );
  if (end > data.length || end - start !== size) {
    throw damaged(`"${name}" needs ${size} bytes, but lies at ${start} to ${end} of ${data.length}`);
  }
  return new Tensor(addon().fromBytes(data.subarray(start, end), entry.shape, dtype));
}

/** Reads the tensors onto the CPU. */
export function loadSafetensors(bytes: Uint8Array): Safetensors {
  const { header, data } = readHeader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  const metadata = Metadata.safeParse(Reflect.get(header, METADATA) ?? {}).data;
  if (!metadata) throw damaged('its metadata is not all strings');
  const entries = Object.entries(header).filter(([name]) => name !== METADATA);
  return scope(() => ({
    tensors: new Map(entries.map(([name, entry]) => [name, readTensor(name, entry, data)])),
    metadata,
  }));
}
