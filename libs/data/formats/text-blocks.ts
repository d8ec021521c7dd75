/** Text that is read a block of lines at a time, so that a large file is never in memory. */
import { isUtf8 } from 'node:buffer';
import { DataError, grouped } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { CodePageEvidence, markedEncoding, transcoder, type Guess } from './encodings.ts';
import {
  CR,
  ENCODING_FIX,
  LF,
  lineEnd,
  lineFeedsBefore,
  notUtf8,
  refuseBinary,
  withLineFeeds,
  withoutByteOrderMark,
  withoutEndMark,
} from './text.ts';

export interface ChunkedFile {
  name: string;
  /** The contents from their start, unpacked. */
  chunks(): AsyncIterable<Buffer> | Iterable<Buffer>;
}

/** Whole lines that end in line feeds alone. The reader may overwrite them. */
export interface Block {
  text: Buffer;
  /** The number of the first line, from 1. */
  line: number;
}

/** Below the limit on a line, so that only a line that spans pieces can pass it. */
const PIECE_BYTES = 1 << 20;

async function* decoded(file: ChunkedFile, codePage: string): AsyncGenerator<Buffer> {
  let convert: ReturnType<typeof transcoder> | undefined;
  for await (const chunk of file.chunks()) {
    convert ??= transcoder(markedEncoding(chunk) ?? codePage, file.name);
    for (let at = 0; at < chunk.length; at += PIECE_BYTES)
      yield convert(chunk.subarray(at, at + PIECE_BYTES));
  }
  if (convert) yield convert();
}

function overLimit(subject: string, { most, fix }: { most: number; fix: string }, unit: string): DataError {
  return new DataError(`${subject} has more than the limit of ${grouped(most)} ${unit}. ${fix}`);
}

async function* blocksOf(file: ChunkedFile, codePage = 'utf-8'): AsyncGenerator<Block> {
  const { name } = file;
  let line = 1;
  const checked = (bytes: Buffer): Block => {
    const block = { text: withLineFeeds(line === 1 ? withoutByteOrderMark(bytes) : bytes), line };
    refuseBinary(block.text, line, name);
    if (lineEnd(block.text, 0) > LIMITS.lineBytes.most)
      throw overLimit(`${name}, line ${line}`, LIMITS.lineBytes, 'bytes');
    line += lineFeedsBefore(block.text, block.text.length);
    if (line > LIMITS.edges.most) throw overLimit(name, LIMITS.edges, 'lines');
    return block;
  };
  let unfinished = Buffer.alloc(0);
  for await (const piece of decoded(file, codePage)) {
    const bytes = Buffer.concat([unfinished, piece]);
    // A last carriage return may be half of a line end.
    const end = Math.max(bytes.lastIndexOf(LF), bytes.subarray(0, -1).lastIndexOf(CR)) + 1;
    unfinished = bytes.subarray(end);
    if (end > 0) yield checked(bytes.subarray(0, end));
    if (unfinished.length > LIMITS.lineBytes.most) checked(unfinished);
  }
  yield checked(withoutEndMark(unfinished));
}

async function guessEncoding(file: ChunkedFile): Promise<Guess | undefined> {
  const evidence = new CodePageEvidence();
  for await (const { text, line } of blocksOf(file)) {
    evidence.add(text, line);
    if (evidence.isEnough) break;
  }
  return evidence.guess(file.name);
}

/** Gives `read` the text as UTF-8. If it turns out to be in a code page, `read` starts again. */
export async function readBlocks<Result>(
  file: ChunkedFile,
  encoding: string | undefined,
  read: (blocks: AsyncIterable<Block>, guess?: Guess) => Promise<Result>,
): Promise<Result> {
  let invalid: DataError | undefined;
  async function* validBlocks(codePage?: string): AsyncGenerator<Block> {
    for await (const block of blocksOf(file, codePage)) {
      if (!isUtf8(block.text)) throw (invalid = notUtf8(block.text, block.line, file.name, ENCODING_FIX));
      yield block;
    }
  }
  try {
    return await read(validBlocks());
  } catch (error) {
    if (error !== invalid) throw error;
    if (encoding) return read(validBlocks(encoding));
    const guess = await guessEncoding(file);
    if (!guess) throw error;
    return read(validBlocks(guess.encoding), guess);
  }
}
