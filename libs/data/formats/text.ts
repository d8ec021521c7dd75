import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { DataError, quote } from '../errors.ts';

export const LF = 0x0a;
const CR = 0x0d;

/** UTF-32 comes first because its little-endian mark starts with UTF-16's. */
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
] as const;

function markedEncoding(bytes: Buffer): string | undefined {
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

function transcode(bytes: Buffer, encoding: string, name: string): Buffer {
  if (!iconv.encodingExists(encoding)) {
    throw new DataError(`${quote(encoding)} is not a known encoding. Use a name such as windows-1252.`);
  }
  if (/^utf-(16|32)/.test(encoding) && bytes.length % 2 !== 0) {
    throw new DataError(`${name} ends in the middle of a character, so it is cut short. Copy it again.`);
  }
  // In pieces, because a whole file can be longer than the longest string.
  const decoder = iconv.getDecoder(encoding);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += 1 << 24) {
    pieces.push(Buffer.from(decoder.write(bytes.subarray(at, at + (1 << 24)))));
  }
  return Buffer.concat([...pieces, Buffer.from(decoder.end() ?? '')]);
}

function withLineFeeds(bytes: Buffer): Buffer {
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

/** The position of the line feed that ends the line, or the end of the text. */
export function lineEnd(text: Buffer, start: number): number {
  const end = text.indexOf(LF, start);
  return end < 0 ? text.length : end;
}

export function lineNumberAt(text: Buffer, position: number): number {
  let line = 1;
  for (let end = lineEnd(text, 0); end < position; end = lineEnd(text, end + 1)) line++;
  return line;
}

function firstInvalidLine(text: Buffer): { number: number; content: string } {
  for (let start = 0, number = 1; ; number++) {
    const line = text.subarray(start, lineEnd(text, start));
    if (!isUtf8(line)) return { number, content: line.toString('utf8', 0, 200) };
    start += line.length + 1;
  }
}

interface TextOrigin {
  name: string;
  /** Used for text that is not marked or valid as Unicode. */
  encoding?: string;
  /** What to do about text in an unknown encoding. */
  fix: string;
}

/** Text as UTF-8 with no byte-order mark and with every line ending in a line feed alone. */
export function normalizeText(bytes: Buffer, { name, encoding, fix }: TextOrigin): Buffer {
  const source = markedEncoding(bytes) ?? (isUtf8(bytes) ? undefined : encoding) ?? 'utf-8';
  let text = /^utf-?8$/i.test(source) ? bytes : transcode(bytes, source, name);
  while (text.toString('hex', 0, 3) === 'efbbbf') text = text.subarray(3);
  // Old DOS programs end a file with Ctrl-Z.
  text = withLineFeeds(text.at(-1) === 0x1a ? text.subarray(0, -1) : text);
  if (text.includes(0)) {
    const line = lineNumberAt(text, text.indexOf(0));
    throw new DataError(
      `${name}, line ${line}: a zero byte, so it is binary or damaged. Save it as plain text.`,
    );
  }
  if (!isUtf8(text)) {
    const { number, content } = firstInvalidLine(text);
    throw new DataError(`${name}, line ${number}: ${quote(content)} is not UTF-8. ${fix}`);
  }
  return text;
}

/** Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and turns CRLF and CR into LF. */
export function decodeText(bytes: Uint8Array, name = 'The file'): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return normalizeText(buffer, { name, fix: 'Save the file as UTF-8.' }).toString();
}
