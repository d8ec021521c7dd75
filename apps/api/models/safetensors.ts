/** Safetensors as plain bytes, since the API runs without LibTorch. */
import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { RunyardError, type BlobRef } from '#protocol';
import type { Store } from '#store';

const LENGTH_BYTES = 8;
const MAX_HEADER_BYTES = 16 * 2 ** 20;

const Count = z.int().min(0);
const Entry = z.object({ dtype: z.string(), shape: z.array(Count), data_offsets: z.tuple([Count, Count]) });
export type TensorEntry = z.infer<typeof Entry>;

export interface StoredTensors {
  entries: Map<string, TensorEntry>;
  dataBytes: number;
  /** Offsets count from the end of the header, as in an entry. */
  data(start: number, end: number): AsyncIterable<Buffer>;
}

export async function openTensors(store: Store, project: string, blob: BlobRef): Promise<StoredTensors> {
  const { size, read } = await store.blobs.open(project, blob.sha256);
  const unreadable = new RunyardError(
    'conflict',
    "The model's weights are not a safetensors file. Save it again.",
  );
  if (size <= LENGTH_BYTES) throw unreadable;
  const length = Number((await buffer(read({ start: 0, end: LENGTH_BYTES }))).readBigUInt64LE());
  const dataStart = LENGTH_BYTES + length;
  if (length === 0 || length > MAX_HEADER_BYTES || dataStart > size) throw unreadable;
  const entries = parseHeader(await buffer(read({ start: LENGTH_BYTES, end: dataStart })));
  const dataBytes = size - dataStart;
  const fits = ({ data_offsets: [start, end] }: TensorEntry): boolean => start <= end && end <= dataBytes;
  if (!entries || ![...entries.values()].every(fits)) throw unreadable;
  return {
    entries,
    dataBytes,
    async *data(start, end) {
      if (start < end) yield* read({ start: dataStart + start, end: dataStart + end });
    },
  };
}

function parseHeader(bytes: Buffer): Map<string, TensorEntry> | undefined {
  try {
    const named = Object.entries(JSON.parse(bytes.toString())).filter(([name]) => name !== '__metadata__');
    return new Map(named.map(([name, entry]) => [name, Entry.parse(entry)]));
  } catch {
    return undefined;
  }
}

export function encodeHeader(entries: Map<string, TensorEntry>, metadata: Record<string, string>): Buffer {
  const json = Buffer.from(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(entries) }));
  const header = Buffer.alloc(LENGTH_BYTES + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - LENGTH_BYTES));
  json.copy(header, LENGTH_BYTES);
  return header;
}
