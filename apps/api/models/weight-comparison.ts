import { buffer } from 'node:stream/consumers';
import { hasErrorCode, quote, type ModelRecord, type Reproduction } from '#protocol';
import type { Store } from '#store';
import { openTensors, type StoredTensors } from './safetensors.ts';

type Comparison = Reproduction['weights'];

/** A bound on what one request holds in memory. */
const SLICE_BYTES = 4 * 2 ** 20;
const FLOATS: Record<string, { size: number; read(bytes: Buffer, at: number): number }> = {
  F32: { size: 4, read: (bytes, at) => bytes.readFloatLE(at) },
  F64: { size: 8, read: (bytes, at) => bytes.readDoubleLE(at) },
};

const differ = (detail: string): Comparison => ({ identical: false, largestDifference: null, detail });

export async function compareWeights(
  store: Store,
  original: ModelRecord | undefined,
  copy: ModelRecord | undefined,
): Promise<Comparison> {
  if (!original || !copy) return original || copy ? differ('Only one of the runs saved a model.') : null;
  if (!original.weights && !copy.weights) return compareFiles(original, copy);
  if (!original.weights || !copy.weights) return differ('Only one of the models has weights.');
  if (original.weights.sha256 === copy.weights.sha256)
    return { identical: true, largestDifference: 0, detail: 'The weights are the same, bit for bit.' };
  try {
    const { project } = original;
    return await compareTensors(
      await openTensors(store, project, original.weights),
      await openTensors(store, project, copy.weights),
    );
  } catch (error) {
    if (!hasErrorCode(error, 'conflict')) throw error;
    return differ('The weights differ, and are not safetensors, so by how much is unknown.');
  }
}

function compareFiles(original: ModelRecord, copy: ModelRecord): Comparison {
  const names = new Set([...original.files, ...copy.files].map(({ name }) => name));
  if (names.size === 0) return null;
  const hashIn = ({ files }: ModelRecord, name: string): unknown =>
    files.find((file) => file.name === name)?.sha256;
  const changed = [...names].filter((name) => hashIn(original, name) !== hashIn(copy, name));
  if (changed.length > 0) return differ(`These files differ: ${changed.join(', ')}.`);
  return { identical: true, largestDifference: 0, detail: "The model's files are the same, bit for bit." };
}

async function compareTensors(original: StoredTensors, copy: StoredTensors): Promise<Comparison> {
  const names = new Set([...original.entries.keys(), ...copy.entries.keys()]);
  const changed = new Set<string>();
  let largest: { name: string; difference: number } | undefined;
  for (const name of names) {
    const [a, b] = [original.entries.get(name), copy.entries.get(name)];
    if (!a || !b || a.dtype !== b.dtype || a.shape.join() !== b.shape.join())
      return differ(`The networks differ: ${quote(name)} is not in both with one shape and type.`);
    const length = a.data_offsets[1] - a.data_offsets[0];
    if (length !== b.data_offsets[1] - b.data_offsets[0]) return differ(`${quote(name)} differs in size.`);
    for (let at = 0; at < length; at += SLICE_BYTES) {
      const slice = (tensors: StoredTensors, [start]: [number, number]): Promise<Buffer> =>
        buffer(tensors.data(start + at, start + Math.min(length, at + SLICE_BYTES)));
      const [ours, theirs] = await Promise.all([
        slice(original, a.data_offsets),
        slice(copy, b.data_offsets),
      ]);
      if (ours.equals(theirs)) continue;
      changed.add(name);
      const difference = largestDifference(a.dtype, ours, theirs);
      if (difference > (largest?.difference ?? 0)) largest = { name, difference };
    }
  }
  if (changed.size === 0)
    return { identical: true, largestDifference: 0, detail: 'Every tensor is the same.' };
  const most = largest ? `, by at most ${Number(largest.difference.toPrecision(2))}, in ${largest.name}` : '';
  const detail = `${changed.size} of ${names.size} tensors differ${most}.`;
  return { identical: false, largestDifference: largest?.difference ?? null, detail };
}

/** Among finite 32- and 64-bit floats. */
function largestDifference(dtype: string, ours: Buffer, theirs: Buffer): number {
  if (!Object.hasOwn(FLOATS, dtype)) return 0;
  const { size, read } = FLOATS[dtype]!;
  let largest = 0;
  for (let at = 0; at + size <= ours.length; at += size) {
    const difference = Math.abs(read(ours, at) - read(theirs, at));
    if (difference > largest && difference < Infinity) largest = difference;
  }
  return largest;
}
