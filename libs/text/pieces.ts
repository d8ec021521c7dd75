/** Cuts UTF-8 at ASCII white space and numbers the distinct pieces, without making a string of each occurrence. */
import type { Documents } from '#data';

const FNV_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;
/** A slot holds a piece's number plus one, its hash, its start and its length. */
const SLOT = 4;

const isSpace = (byte: number): boolean => byte <= 0x20 && (byte === 0x20 || (byte >= 0x09 && byte <= 0x0d));

class PieceTable {
  readonly distinct: string[] = [];
  readonly #text: Buffer;
  #slots = new Int32Array(SLOT << 10);

  constructor(text: Uint8Array) {
    this.#text = Buffer.from(text.buffer, text.byteOffset, text.length);
  }

  numberOf(start: number, length: number, hash: number): number {
    const slots = this.#slots;
    const text = this.#text;
    const mask = slots.length - 1;
    let at = (hash * SLOT) & mask;
    for (; slots[at] !== 0; at = (at + SLOT) & mask) {
      if (slots[at + 1] !== hash || slots[at + 3] !== length) continue;
      const known = slots[at + 2]!;
      let same = 0;
      while (same < length && text[known + same] === text[start + same]) same++;
      if (same === length) return slots[at]! - 1;
    }
    const count = this.distinct.push(text.toString('utf8', start, start + length));
    slots.set([count, hash, start, length], at);
    if (2 * SLOT * count > slots.length) this.#grow();
    return count - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(2 * old.length));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from] === 0) continue;
      let at = (old[from + 1]! * SLOT) & mask;
      while (slots[at] !== 0) at = (at + SLOT) & mask;
      for (let field = 0; field < SLOT; field++) slots[at + field] = old[from + field]!;
    }
  }
}

export interface Pieces {
  distinct: string[];
  /** Each occurrence, as a position in `distinct`. */
  sequence: Int32Array;
  /** Where each document's occurrences start, and the last one's end. */
  offsets: Int32Array;
}

/** With `keepSpaces`, each byte of white space is a piece too. */
export function cutPieces(documents: Documents, rows: ArrayLike<number>, keepSpaces: boolean): Pieces {
  const { text } = documents;
  const table = new PieceTable(text);
  const offsets = new Int32Array(rows.length + 1);
  // Pages that are never written cost no memory.
  const sequence = new Int32Array(mostPieces(documents, rows, keepSpaces));
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const end = documents.offsets[rows[i]! + 1]!;
    for (let at = documents.offsets[rows[i]!]!; at < end;) {
      const start = at;
      let hash = FNV_BASIS;
      for (; at < end && !isSpace(text[at]!); at++) hash = Math.imul(hash ^ text[at]!, FNV_PRIME);
      if (at > start) sequence[count++] = table.numberOf(start, at - start, hash ^ (hash >>> 15));
      if (keepSpaces && at < end) sequence[count++] = table.numberOf(at, 1, text[at]!);
      at++;
    }
    offsets[i + 1] = count;
  }
  return { distinct: table.distinct, sequence: sequence.subarray(0, count), offsets };
}

function mostPieces({ offsets }: Documents, rows: ArrayLike<number>, keepSpaces: boolean): number {
  let most = 0;
  for (let i = 0; i < rows.length; i++) {
    const bytes = offsets[rows[i]! + 1]! - offsets[rows[i]!]!;
    if (Number.isNaN(bytes))
      throw new RangeError(`There is no document ${rows[i]}: use 0 to ${offsets.length - 2}.`);
    most += keepSpaces ? bytes : Math.ceil(bytes / 2);
  }
  return most;
}
