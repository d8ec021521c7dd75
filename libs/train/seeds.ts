import { createHash } from 'node:crypto';

/** An unrelated seed for each purpose. It is 32 bits long, because LibTorch's CPU generator reads no more. */
export function deriveSeed(seed: number, ...purpose: (string | number)[]): number {
  return createHash('sha256')
    .update(JSON.stringify([seed, ...purpose]))
    .digest()
    .readUInt32LE();
}
