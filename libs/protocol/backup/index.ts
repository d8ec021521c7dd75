/** A backup's bytes: a line with the format, then frames that each end with the SHA-256 of all before. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { BackupSummary } from '../maintenance.ts';
import { ProjectName } from '../values.ts';
import { RunyardError } from '../wire/index.ts';

const FORMAT = 1;
const MAGIC = 'runyard-backup ';
const LONGEST_FIRST_LINE = 32;
const HEAD_BYTES = 5;
const HASH_BYTES = 32;
/** Above a megabyte of documents followed by MongoDB's largest. */
const LONGEST_PAYLOAD = 32 * 2 ** 20;

const Bytes = z.custom<Buffer>();

const PAYLOADS = {
  header: z.object({
    id: z.string(),
    storeFormat: z.int().min(1),
    createdAt: z.string(),
    projects: z.array(ProjectName),
  }),
  /** What follows is this project's. Before the first, it is the registry's. */
  project: z.string(),
  collection: z.string(),
  /** BSON documents of the collection that was named last. */
  documents: Bytes,
  blob: z.object({ sha256: z.string(), size: z.int() }),
  content: Bytes,
  blobEnd: z.object({ intact: z.boolean() }),
  end: BackupSummary,
};

type Kind = keyof typeof PAYLOADS;

export type Frame = { [Each in Kind]: { kind: Each; value: z.infer<(typeof PAYLOADS)[Each]> } }[Kind];

const LETTERS: Record<Kind, string> = {
  header: 'H',
  project: 'P',
  collection: 'C',
  documents: 'D',
  blob: 'B',
  content: 'X',
  blobEnd: 'Y',
  end: 'E',
};
const KINDS = new Map(Object.entries(LETTERS).map(([kind, letter]) => [letter, kind as Kind]));

/** The letters that may come after each. */
const FOLLOWERS: Record<string, string> = {
  H: 'CPE',
  P: 'C',
  C: 'D',
  D: 'DCBPE',
  B: 'XY',
  X: 'XY',
  Y: 'BPE',
};

export async function* encodeBackup(frames: AsyncIterable<Frame> | Iterable<Frame>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  let start = `${MAGIC}${FORMAT}\n`;
  for await (const { kind, value } of frames) {
    const payload = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
    const head = Buffer.from(`${start}${LETTERS[kind]}\0\0\0\0`);
    head.writeUInt32LE(payload.length, head.length - 4);
    const digest = hash.update(head).update(payload).copy().digest();
    hash.update(digest);
    start = '';
    yield* [head, payload, digest];
  }
}

/** Gives a frame only once its hash is right, and the last only if nothing follows it. */
export async function* decodeBackup(source: AsyncIterable<Buffer>): AsyncGenerator<Frame> {
  const input = new Input(source[Symbol.asyncIterator]());
  try {
    const hash = createHash('sha256').update(await readFirstLine(input));
    for (let expected = LETTERS.header; ;) {
      const at = input.position;
      const head = await input.exactly(HEAD_BYTES);
      const letter = head.toString('latin1', 0, 1);
      if (!expected.includes(letter) || head.readUInt32LE(1) > LONGEST_PAYLOAD)
        throw unusable(`is damaged at byte ${at}`);
      const kind = KINDS.get(letter)!;
      const payload = await input.exactly(head.readUInt32LE(1));
      const digest = await input.exactly(HASH_BYTES);
      if (!hash.update(head).update(payload).copy().digest().equals(digest))
        throw unusable(`is damaged: the hash of bytes ${at} to ${input.position} is wrong`);
      hash.update(digest);
      if (kind === 'end' && (await input.upTo(1)).length > 0)
        throw unusable(`is damaged: it goes on after its end at byte ${input.position - 1}`);
      yield toFrame(kind, payload, at);
      if (kind === 'end') return;
      expected = FOLLOWERS[letter]!;
    }
  } finally {
    await input.close();
  }
}

function toFrame(kind: Kind, payload: Buffer, at: number): Frame {
  const schema = PAYLOADS[kind];
  try {
    return { kind, value: schema === Bytes ? payload : schema.parse(JSON.parse(String(payload))) } as Frame;
  } catch {
    throw unusable(`has a malformed frame at byte ${at}`);
  }
}

async function readFirstLine(input: Input): Promise<string> {
  let line = '';
  for (let i = 0; i < LONGEST_FIRST_LINE && !line.endsWith('\n'); i++)
    line += (await input.upTo(1)).toString('latin1');
  const format = Number(new RegExp(`^${MAGIC}([1-9]\\d*)\n$`).exec(line)?.[1]);
  if (format > FORMAT) throw newerBackup('format', format, FORMAT);
  if (format) return line;
  const fix = 'Name a file that `runyard backup` wrote, and unpack it first if it is compressed.';
  throw new RunyardError('invalid-request', `This is not a backup of Runyard. ${fix}`);
}

export function newerBackup(what: string, found: number, known: number): RunyardError {
  return new RunyardError(
    'conflict',
    `The backup has ${what} ${found}, but this version of Runyard reads formats up to ${known}. ` +
      'Nothing was changed. Upgrade Runyard.',
  );
}

export function unusable(problem: string): RunyardError {
  return new RunyardError('hash-mismatch', `The backup ${problem}. Nothing was restored. Use another copy.`);
}

class Input {
  position = 0;
  #rest: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  async upTo(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = count; missing > 0;) {
      if (this.#rest.length === 0) {
        const next = await this.chunks.next();
        if (next.done) break;
        this.#rest = next.value;
      }
      const part = this.#rest.subarray(0, missing);
      this.#rest = this.#rest.subarray(part.length);
      this.position += part.length;
      missing -= part.length;
      parts.push(part);
    }
    return Buffer.concat(parts);
  }

  async exactly(count: number): Promise<Buffer> {
    const bytes = await this.upTo(count);
    if (bytes.length < count) throw unusable(`is cut short: it stops after ${this.position} bytes`);
    return bytes;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
