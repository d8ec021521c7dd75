/** Numbers distinct runs of bytes in the order of their arrival, without making a string of each. */
import { randomInt } from 'node:crypto';
import { checkLimit } from '../limits.ts';

/** Cell i is `bytes` from `starts[i]` up to `ends[i]`. */
export interface Spans {
  bytes: Buffer;
  starts: Int32Array;
  ends: Int32Array;
}

/** So that no file can be made to collide. The codes do not depend on it. */
const SEED = randomInt(2 ** 31);
/** As many cells as can wait in the processor's cache. */
const BATCH = 512;

/** Memory counts only once it is written to, so a large array grows in few, long steps. */
export function withRoom<Values extends Int32Array | Float64Array | Uint8Array>(
  values: Values,
  needed: number,
): Values {
  if (needed <= values.length) return values;
  const length = needed * (needed < 1 << 15 || needed > 1 << 25 ? 2 : 8);
  const grown = new (values.constructor as new (length: number) => Values)(length);
  grown.set(values);
  return grown;
}

export function spansOf(texts: readonly string[]): Spans {
  const bounds = new Int32Array(texts.length + 1);
  texts.forEach((text, i) => (bounds[i + 1] = bounds[i]! + Buffer.byteLength(text)));
  const bytes = Buffer.allocUnsafe(bounds.at(-1)!);
  texts.forEach((text, i) => bytes.write(text, bounds[i]!));
  return { bytes, starts: bounds.subarray(0, -1), ends: bounds.subarray(1) };
}

function hashOf(bytes: Buffer, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

export class Words {
  count = 0;
  /** Keeps the compiler from dropping the reads that only fill the cache. */
  touched = 0;
  readonly #subject: string;
  #bytes = Buffer.alloc(0);
  #offsets = new Int32Array(2);
  /** Pairs of a hash and a code plus one, at most half of them in use. */
  #slots = new Int32Array(16);

  /** `subject` is named if there are too many. */
  constructor(subject: string) {
    this.#subject = subject;
  }

  get spans(): Spans {
    const offsets = this.#offsets.subarray(0, this.count + 1);
    return { bytes: this.#bytes, starts: offsets.subarray(0, -1), ends: offsets.subarray(1) };
  }

  text(code: number): string {
    return this.#bytes.toString('utf8', this.#offsets[code], this.#offsets[code + 1]);
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, code) => this.text(code));
  }

  /** Adds a word that is never looked up, whether or not it is there already. */
  append(bytes: Buffer, start: number, end: number): number {
    let at = this.#offsets[this.count]!;
    const size = at + end - start;
    if (size > this.#bytes.length) {
      checkLimit('fileBytes', size, this.#subject);
      this.#bytes = Buffer.from(withRoom(new Uint8Array(this.#bytes.buffer, 0, at), size).buffer);
    }
    const own = this.#bytes;
    for (let i = start; i < end; i++) own[at++] = bytes[i]!;
    if (this.count + 2 > this.#offsets.length) this.#offsets = withRoom(this.#offsets, this.count + 2);
    this.#offsets[this.count + 1] = at;
    return this.count++;
  }

  /** Fills `codes` with the code of each cell, and adds the new words. */
  encode({ bytes, starts, ends }: Spans, codes: Int32Array = new Int32Array(starts.length)): Int32Array {
    for (let first = 0; first < starts.length; first += BATCH) {
      const last = Math.min(first + BATCH, starts.length);
      for (let i = first; i < last; i++) codes[i] = hashOf(bytes, starts[i]!, ends[i]!);
      this.#prefetch(codes, first, last);
      for (let i = first; i < last; i++) codes[i] = this.#codeOf(codes[i]!, bytes, starts[i]!, ends[i]!);
    }
    return codes;
  }

  /** Frees the index, after which words can only be read. */
  close(): void {
    this.#slots = new Int32Array(0);
  }

  /** A look-up waits for memory three times. Without branches between them, the waits of many overlap. */
  #prefetch(hashes: Int32Array, first: number, last: number): void {
    const [slots, offsets, bytes] = [this.#slots, this.#offsets, this.#bytes];
    if (this.count < BATCH) return;
    const mask = slots.length - 2;
    let sum = 0;
    for (let i = first; i < last; i++) sum |= slots[hashes[i]! & mask]!;
    for (let i = first; i < last; i++) sum |= bytes[offsets[slots[(hashes[i]! & mask) + 1]!]!] ?? 0;
    this.touched = sum;
  }

  #codeOf(hash: number, bytes: Buffer, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && this.#equals(slots[slot + 1]! - 1, bytes, start, end))
        return slots[slot + 1]! - 1;
    }
    checkLimit('distinctCells', this.count + 1, this.#subject);
    slots[slot] = hash;
    slots[slot + 1] = this.append(bytes, start, end) + 1;
    if (this.count * 4 > slots.length) this.#rehash();
    return this.count - 1;
  }

  #equals(code: number, bytes: Buffer, start: number, end: number): boolean {
    const own = this.#bytes;
    let at = this.#offsets[code]!;
    if (this.#offsets[code + 1]! - at !== end - start) return false;
    for (let i = start; i < end; i++) if (own[at++] !== bytes[i]) return false;
    return true;
  }

  #rehash(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from]! & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from]!;
      slots[slot + 1] = old[from + 1]!;
    }
  }
}
