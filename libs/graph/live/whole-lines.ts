import { TextDecoder } from 'node:util';

const [LF, CR] = [0x0a, 0x0d];
/** As in native/live/lines.h. */
const MAX_LINE_BYTES = 65_536;
const NOTHING: Buffer = Buffer.alloc(0);

/** By its byte-order mark, or by the zero half of a first character from ASCII. */
function utf16Decoder([first, second]: Buffer): TextDecoder | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder('utf-16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0))
    return new TextDecoder('utf-16be');
  return undefined;
}

async function* asUtf8(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = NOTHING;
  let decoder: TextDecoder | undefined;
  for await (const piece of pieces) {
    let bytes = Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    if (start) {
      bytes = start = Buffer.concat([start, bytes]);
      if (start.length < 2) continue;
      decoder = utf16Decoder(start);
      start = undefined;
    }
    yield decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes;
  }
  yield start ?? Buffer.from(decoder?.decode() ?? '');
}

/** Cuts a stream of UTF-8 or UTF-16 anew, into the whole lines of UTF-8 that `LiveGraph.feed` takes. */
export async function* wholeLines(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let unfinished = NOTHING;
  let endedInCr = false;
  for await (const piece of asUtf8(pieces)) {
    if (piece.length === 0) continue;
    const text = endedInCr && piece[0] === LF ? piece.subarray(1) : piece;
    endedInCr = piece.at(-1) === CR;
    const end = text.findLastIndex((byte) => byte === LF || byte === CR) + 1;
    if (end > 0) {
      yield Buffer.concat([unfinished, text.subarray(0, end)]);
      unfinished = NOTHING;
    }
    // Of a line without end, only enough is kept to have it refused.
    unfinished = Buffer.concat([unfinished, text.subarray(end)]).subarray(0, MAX_LINE_BYTES + 1);
  }
  if (unfinished.length > 0) yield unfinished;
}
