/** Text that is read whole. */
import { isUtf8 } from 'node:buffer';
import { DataError, quote } from '../errors.ts';
import { CodePageEvidence, markedEncoding, transcoder } from './encodings.ts';

export const LF = 0x0a;
export const CR = 0x0d;
export const ENCODING_FIX = 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.';
/** A whole file can be longer than the longest string. */
const PIECE_BYTES = 1 << 24;

function transcode(bytes: Buffer, encoding: string, name: string): Buffer {
  if (encoding === 'utf-8') return bytes;
  const convert = transcoder(encoding, name);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    pieces.push(convert(bytes.subarray(at, at + PIECE_BYTES)));
  return Buffer.concat([...pieces, convert()]);
}

export function withLineFeeds(bytes: Buffer): Buffer {
  if (!bytes.includes(CR)) return bytes;
  const out = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i]!;
    if (byte !== CR) out[length++] = byte;
    else if (bytes[i + 1] !== LF) out[length++] = LF;
  }
  return out.subarray(0, length);
}

export function withoutByteOrderMark(text: Buffer): Buffer {
  let start = 0;
  while (text.toString('hex', start, start + 3) === 'efbbbf') start += 3;
  return text.subarray(start);
}

/** Old DOS programs end a file with Ctrl-Z. */
export function withoutEndMark(text: Buffer): Buffer {
  return text.at(-1) === 0x1a ? text.subarray(0, -1) : text;
}

/** The position of the line feed that ends the line, or the end of the text. */
export function lineEnd(text: Buffer, start: number): number {
  const end = text.indexOf(LF, start);
  return end < 0 ? text.length : end;
}

export function lineFeedsBefore(text: Buffer, position: number): number {
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  let [count, at] = [0, 0];
  // Four bytes at a time: a line feed becomes zero, and only a zero byte ends up with its top bit set.
  for (; at + 4 <= position; at += 4) {
    const bytes = view.getInt32(at, true) ^ 0x0a0a0a0a;
    const marks = ~(((bytes & 0x7f7f7f7f) + 0x7f7f7f7f) | bytes | 0x7f7f7f7f);
    count += Math.imul(marks >>> 7, 0x01010101) >>> 24;
  }
  for (; at < position; at++) count += Number(text[at] === LF);
  return count;
}

/** In these two, `line` is the number of the text's first line. */
export function refuseBinary(text: Buffer, line: number, name: string): void {
  if (!text.includes(0)) return;
  const number = line + lineFeedsBefore(text, text.indexOf(0));
  throw new DataError(
    `${name}, line ${number}: a zero byte, so it is binary or damaged. Save it as plain text.`,
  );
}

export function notUtf8(text: Buffer, line: number, name: string, fix: string): DataError {
  for (let start = 0, number = line; ; number++) {
    const content = text.subarray(start, lineEnd(text, start));
    if (!isUtf8(content))
      return new DataError(
        `${name}, line ${number}: ${quote(content.toString('utf8', 0, 200))} is not UTF-8. ${fix}`,
      );
    start += content.length + 1;
  }
}

interface TextOrigin {
  name: string;
  /** Used for text that is not marked or valid as Unicode. */
  encoding?: string;
  /** What to do about text in an unknown encoding. */
  fix: string;
  /** If present, a code page is guessed, and named here. */
  notes?: string[];
}

function guessedEncoding(bytes: Buffer, name: string, notes: string[]): string | undefined {
  if (bytes.includes(0)) return undefined;
  const evidence = new CodePageEvidence();
  evidence.add(withLineFeeds(bytes), 1);
  const guess = evidence.guess(name);
  if (guess?.doubt) throw guess.doubt;
  if (guess) notes.push(guess.note);
  return guess?.encoding;
}

/** Text as UTF-8 with no byte-order mark and with every line ending in a line feed alone. */
export function normalizeText(bytes: Buffer, { name, encoding, fix, notes }: TextOrigin): Buffer {
  const source =
    markedEncoding(bytes) ??
    (isUtf8(bytes) ? undefined : (encoding ?? (notes && guessedEncoding(bytes, name, notes))));
  const text = withLineFeeds(withoutEndMark(withoutByteOrderMark(transcode(bytes, source ?? 'utf-8', name))));
  refuseBinary(text, 1, name);
  if (!isUtf8(text)) throw notUtf8(text, 1, name, fix);
  return text;
}

/** Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and turns CRLF and CR into LF. */
export function decodeText(bytes: Uint8Array, name = 'The file'): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return normalizeText(buffer, { name, fix: 'Save the file as UTF-8.' }).toString();
}
