/**
 * A bucket's second copy of its steps and values, which reads far faster than its BSON arrays. It is base64, since
 * an update can append to a string and not to bytes. Of two records of one step, the later counts.
 */
import type { Document } from 'mongodb';
import type { PointBucketDoc, StoredPoint } from './documents.ts';

export const BUCKET_STEPS = 1000;

/** The value, the step's place in the bucket, and the attempt. A multiple of 3, so that base64 needs no padding. */
const RECORD_BYTES = 12;
/** Steps may be written again without end, so a bucket that passes this gives its copy up. */
const MOST_CHARS = (4 * BUCKET_STEPS * RECORD_BYTES * 4) / 3;

/** A bucket that an earlier release began has no copy either. */
export type PackedBucket = { firstStep: number } & ({ packed: string } | Pick<PointBucketDoc, 'points'>);

const IS_PACKED = { $eq: [{ $type: '$packed' }, 'string'] };

export const AS_PACKED_BUCKET = {
  _id: 0,
  firstStep: 1,
  packed: 1,
  points: { $cond: [IS_PACKED, '$$REMOVE', '$points'] },
};

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function pack(points: readonly StoredPoint[]): Buffer {
  const bytes = Buffer.allocUnsafe(points.length * RECORD_BYTES);
  const view = viewOf(bytes);
  points.forEach(([step, value, , attempt], i) => {
    view.setFloat64(i * RECORD_BYTES, value, true);
    view.setUint16(i * RECORD_BYTES + 8, step % BUCKET_STEPS, true);
    view.setUint16(i * RECORD_BYTES + 10, attempt, true);
  });
  return bytes;
}

/** The expression for a bucket's `packed` once these points are added. */
export function packedWith(points: readonly StoredPoint[]): Document {
  const added = pack(points).toString('base64');
  const hasRoom = { $lte: [{ $strLenBytes: '$packed' }, MOST_CHARS - added.length] };
  const appended = { $cond: [hasRoom, { $concat: ['$packed', added] }, '$$REMOVE'] };
  return { $cond: [IS_PACKED, appended, { $cond: [{ $isArray: '$points' }, '$$REMOVE', added] }] };
}

const NO_RECORD = -1;
const recordAt = new Int32Array(BUCKET_STEPS);

/** Visits the points that count, by ascending step. */
export function visitPoints(
  bucket: PackedBucket,
  limitOf: (attempt: number) => number,
  visit: (step: number, value: number) => void,
): void {
  const view = viewOf('packed' in bucket ? Buffer.from(bucket.packed, 'base64') : pack(bucket.points));
  let [lowest, highest] = [BUCKET_STEPS, 0];
  recordAt.fill(NO_RECORD);
  for (let at = 0; at < view.byteLength; at += RECORD_BYTES) {
    const place = view.getUint16(at + 8, true);
    recordAt[place] = at;
    lowest = Math.min(lowest, place);
    highest = Math.max(highest, place);
  }
  for (let place = lowest; place <= highest; place++) {
    const at = recordAt[place]!;
    const step = bucket.firstStep + place;
    if (at !== NO_RECORD && step <= limitOf(view.getUint16(at + 10, true)))
      visit(step, view.getFloat64(at, true));
  }
}
