/** Sequences of unequal length as one matrix, and back. */
import { checkWhole } from './checks.ts';

type Sequence = ArrayLike<number>;
type Side = 'before' | 'after';

export interface PadOptions {
  /** The longest sequence's by default. */
  length?: number;
  /** Where the padding goes: `after` by default. */
  side?: Side;
  /** Which end a longer sequence loses: `after` by default. */
  truncate?: Side;
  /** 0 by default. */
  padId?: number;
  /** These count towards `length`, and survive truncation. */
  startId?: number;
  endId?: number;
}

export interface Padded {
  /** Row-major. */
  ids: Int32Array;
  shape: [sequences: number, length: number];
  /** Like `ids`: 1 at a sequence's own ids, and 0 at padding. */
  mask: Uint8Array;
  /** Without the padding. */
  lengths: Int32Array;
}

function checkSide(name: string, side: Side): void {
  if (side !== 'before' && side !== 'after')
    throw new RangeError(`${name} is "${side}". Use before or after.`);
}

export function withEnds(
  sequence: Sequence,
  { startId, endId }: Pick<PadOptions, 'startId' | 'endId'>,
): Int32Array {
  const first = startId === undefined ? 0 : 1;
  const ids = new Int32Array(first + sequence.length + (endId === undefined ? 0 : 1));
  ids.set(sequence, first);
  if (startId !== undefined) ids[0] = startId;
  if (endId !== undefined) ids[ids.length - 1] = endId;
  return ids;
}

/** What follows a leading `startId` and precedes the first `endId`, as a decoder's output is read. */
export function withoutEnds(
  sequence: Sequence,
  { startId, endId }: Pick<PadOptions, 'startId' | 'endId'>,
): Int32Array {
  const ids = Int32Array.from(sequence).subarray(startId !== undefined && sequence[0] === startId ? 1 : 0);
  const end = endId === undefined ? -1 : ids.indexOf(endId);
  return end < 0 ? ids : ids.subarray(0, end);
}

/** A row of `length` for each of `lengths`, with that many ones. */
export function sequenceMask(lengths: Sequence, length: number, side: Side = 'after'): Uint8Array {
  checkSide('side', side);
  checkWhole('length', length, 0);
  const mask = new Uint8Array(lengths.length * length);
  for (let row = 0; row < lengths.length; row++) {
    checkWhole(`lengths[${row}]`, lengths[row]!, 0);
    const used = Math.min(lengths[row]!, length);
    const start = row * length + (side === 'after' ? 0 : length - used);
    mask.fill(1, start, start + used);
  }
  return mask;
}

export function pad(sequences: readonly Sequence[], options: PadOptions = {}): Padded {
  const { side = 'after', truncate = 'after', padId = 0 } = options;
  checkSide('truncate', truncate);
  const ends = withEnds([], options).length;
  const length = options.length ?? ends + sequences.reduce((most, each) => Math.max(most, each.length), 0);
  checkWhole('length', length, ends);
  const ids = new Int32Array(sequences.length * length).fill(padId);
  const lengths = Int32Array.from(sequences, (sequence, row) => {
    const kept = Math.min(sequence.length, length - ends);
    const from = truncate === 'after' ? 0 : sequence.length - kept;
    const own = withEnds(Int32Array.from(sequence).subarray(from, from + kept), options);
    ids.set(own, row * length + (side === 'after' ? 0 : length - own.length));
    return own.length;
  });
  return { ids, shape: [sequences.length, length], mask: sequenceMask(lengths, length, side), lengths };
}

/** Without a mask, each row loses the run of `padId` on its padded side. */
export function unpad(
  { ids, shape: [count, length], mask }: { ids: Sequence; shape: readonly [number, number]; mask?: Sequence },
  { side = 'after', padId = 0 }: Pick<PadOptions, 'side' | 'padId'> = {},
): Int32Array[] {
  checkSide('side', side);
  if (ids.length !== count * length || (mask && mask.length !== ids.length))
    throw new RangeError(
      `The shape is ${count} x ${length}, so ids and any mask need ${count * length} values.`,
    );
  const all = Int32Array.from(ids);
  return Array.from({ length: count }, (_, i) => {
    const row = all.subarray(i * length, (i + 1) * length);
    if (mask) return row.filter((_id, at) => mask[i * length + at]);
    const last = row.findLastIndex((id) => id !== padId);
    if (side === 'after' || last < 0) return row.subarray(0, last + 1);
    return row.subarray(row.findIndex((id) => id !== padId));
  });
}
