/** Which encoding a text is in. */
import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { DataError, quote } from '../errors.ts';
import { guessCodePage } from './code-pages.ts';

/** UTF-32 comes first because its little-endian mark starts with UTF-16's. */
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
] as const;
const SAMPLE_BYTES = 1 << 15;
/** Two-byte code pages make valid UTF-8 by chance, but not in this share of their lines. */
const MIXED_FROM = 1 / 4;

export function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  // Without a mark, UTF-16 shows in the zero half of each ASCII character.
  const head = bytes.subarray(0, 512);
  const zerosAt = (parity: number): number => head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if (zerosAt(1) > head.length / 4 && zerosAt(0) < head.length / 16) return 'utf-16le';
  if (zerosAt(0) > head.length / 4 && zerosAt(1) < head.length / 16) return 'utf-16be';
  return undefined;
}

/** Turns the pieces of a text into UTF-8. Call it without a piece at the end. */
export function transcoder(encoding: string, name: string): (piece?: Buffer) => Buffer {
  if (/^utf-?8$/i.test(encoding)) return (piece) => piece ?? Buffer.alloc(0);
  if (!iconv.encodingExists(encoding))
    throw new DataError(`${quote(encoding)} is not a known encoding. Use a name such as windows-1252.`);
  const decoder = iconv.getDecoder(encoding);
  let [size, held] = [0, ''];
  return (piece) => {
    size += piece?.length ?? 0;
    if (!piece && /^utf-(16|32)/.test(encoding) && size % 2 !== 0)
      throw new DataError(`${name} ends in the middle of a character, so it is cut short. Copy it again.`);
    const text = held + ((piece ? decoder.write(piece) : decoder.end()) ?? '');
    // A piece may end between the two halves of an emoji.
    held = piece && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return Buffer.from(text.slice(0, text.length - held.length));
  };
}

export interface Guess {
  encoding: string;
  note: string;
  /** Present if the guess is unsure: the question, for whoever needs a character outside ASCII. */
  doubt?: DataError;
}

/** The first lines that are not ASCII, which are all that tells of a code page. */
export class CodePageEvidence {
  readonly #lines: Buffer[] = [];
  #size = 0;
  #validLines = 0;
  #firstInvalid: number | undefined;

  get isEnough(): boolean {
    return this.#size >= SAMPLE_BYTES;
  }

  /** `text` has whole lines, of which the first has the number `line`. */
  add(text: Buffer, line: number): void {
    if (isAscii(text)) return;
    for (let start = 0, number = line; start < text.length && !this.isEnough; number++) {
      const end = text.indexOf('\n', start) + 1 || text.length;
      const content = text.subarray(start, end);
      start = end;
      if (isAscii(content)) continue;
      if (isUtf8(content)) this.#validLines++;
      else this.#firstInvalid ??= number;
      this.#lines.push(content);
      this.#size += content.length;
    }
  }

  /** Undefined for binary data, and for UTF-8 that is damaged or mixed with something else. */
  guess(name: string): Guess | undefined {
    if (this.#validLines >= this.#lines.length * MIXED_FROM) return undefined;
    const guess = guessCodePage(Buffer.concat(this.#lines).subarray(0, 2 * SAMPLE_BYTES));
    if (!guess || (this.#validLines > 0 && guess.encoding === 'windows-1252')) return undefined;
    const { encoding, sample, rival } = guess;
    return {
      encoding,
      note: `Read ${name} as ${encoding}, which gives ${quote(sample)}. If that looks wrong, pass --encoding.`,
      doubt:
        rival &&
        new DataError(
          `${name}, line ${this.#firstInvalid}: the text is not Unicode, and may read ${quote(sample)} or ` +
            `${quote(rival.sample)}. Pass --encoding ${encoding} or --encoding ${rival.encoding}, or name another.`,
        ),
    };
  }
}
