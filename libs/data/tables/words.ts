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
const BATCH = 256;
/** The numbers in a slot of the index: three of a key, and the word's code plus one. */
const SLOT = 4;
const LONGEST_KEY = 11;
const FULLEST = 0.7;
/** The keys of a batch, each followed by its hash. */
const KEYS = new Int32Array(BATCH * SLOT);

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

/** Up to four bytes as one number. */
function packed(view: DataView, at: number, end: number): number {
  if (end - at >= 4) return view.getInt32(at, true);
  let value = 0;
  for (let i = end - 1; i >= at; i--) value = (value << 8) | view.getUint8(i);
  return value;
}

function mixed(hash: number, value: number): number {
  hash = Math.imul(hash ^ value, 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** A short word is its own key, so finding it waits for memory once. A long one's is its hash and its negated length. */
function writeKey(view: DataView, start: number, end: number, keys: Int32Array, at: number): void {
  const isShort = end - start <= LONGEST_KEY;
  let hash = SEED;
  for (let i = start; !isShort && i < end; i += 4) hash = mixed(hash, packed(view, i, end));
  keys[at] = isShort ? packed(view, start + 8, end) | ((end - start) << 24) : start - end;
  keys[at + 1] = isShort ? packed(view, start, end) : hash;
  keys[at + 2] = isShort ? packed(view, start + 4, end) : 0;
}

function hashOf(keys: Int32Array, at: number): number {
  return mixed(mixed(mixed(SEED, keys[at]!), keys[at + 1]!), keys[at]! < 0 ? 0 : keys[at + 2]!);
}

export class Words {
  count = 0;
  /** Keeps the compiler from dropping the reads that only fill the cache. */
  touched = 0;
  readonly #subject: string;
  #bytes = Buffer.alloc(0);
  #offsets = new Int32Array(2);
  /** The third number of a long word's key is where its bytes are. */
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
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let first = 0; first < starts.length; first += BATCH) {
      const last = Math.min(first + BATCH, starts.length);
      for (let i = first, key = 0; i < last; i++, key += SLOT) {
        writeKey(view, starts[i]!, ends[i]!, KEYS, key);
        KEYS[key + 3] = hashOf(KEYS, key);
      }
      this.#prefetch(last - first);
      for (let i = first, key = 0; i < last; i++, key += SLOT)
        codes[i] = this.#codeOf(key, bytes, starts[i]!, ends[i]!);
    }
    return codes;
  }

  /** Frees the index, after which words can only be read. */
  close(): void {
    this.#slots = new Int32Array(0);
  }

  /** Without branches between them, the waits for memory of many look-ups overlap. */
  #prefetch(count: number): void {
    const [slots, bytes] = [this.#slots, this.#bytes];
    if (this.count < BATCH) return;
    const mask = slots.length - SLOT;
    let sum = 0;
    for (let at = 0; at < count * SLOT; at += SLOT) sum |= slots[KEYS[at + 3]! & mask]!;
    for (let at = 0; at < count * SLOT; at += SLOT) {
      const slot = KEYS[at + 3]! & mask;
      if (slots[slot]! < 0) sum |= bytes[slots[slot + 2]!]!;
    }
    this.touched = sum;
  }

  /** The word's key is in KEYS at `key`. */
  #codeOf(key: number, bytes: Buffer, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - SLOT;
    const isLong = KEYS[key]! < 0;
    let slot = KEYS[key + 3]! & mask;
    for (; slots[slot + 3] !== 0; slot = (slot + SLOT) & mask) {
      if (slots[slot] !== KEYS[key] || slots[slot + 1] !== KEYS[key + 1]) continue;
      if (isLong ? this.#isAt(slots[slot + 2]!, bytes, start, end) : slots[slot + 2] === KEYS[key + 2])
        return slots[slot + 3]! - 1;
    }
    checkLimit('distinctCells', this.count + 1, this.#subject);
    slots[slot] = KEYS[key]!;
    slots[slot + 1] = KEYS[key + 1]!;
    slots[slot + 2] = isLong ? this.#offsets[this.count]! : KEYS[key + 2]!;
    slots[slot + 3] = this.append(bytes, start, end) + 1;
    if (this.count * SLOT > slots.length * FULLEST) this.#rehash();
    return this.count - 1;
  }

  #isAt(at: number, bytes: Buffer, start: number, end: number): boolean {
    const own = this.#bytes;
    for (let i = start; i < end; i++) if (own[at++] !== bytes[i]) return false;
    return true;
  }

  #rehash(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(old.length * 2));
    const mask = slots.length - SLOT;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + 3] === 0) continue;
      let slot = hashOf(old, from) & mask;
      while (slots[slot + 3] !== 0) slot = (slot + SLOT) & mask;
      for (let i = 0; i < SLOT; i++) slots[slot + i] = old[from + i]!;
    }
  }
}
