import { type AnswerFormat, wholeLines } from '#graph';
import { CliError } from '../errors.ts';
import { printable, writeResult } from '../output.ts';
import { batchesOf } from './batches.ts';
import { type AnswerSink, type LineBatch, ReaderLeft } from './channels.ts';

/** Enough to share among the cores. */
const BATCH_BYTES = 2 << 20;
const BATCH_TIMEOUT_MS = 2;

export async function* standardInput(stop: AbortSignal): AsyncGenerator<LineBatch> {
  async function* pieces(): AsyncGenerator<Buffer> {
    const batching = { size: BATCH_BYTES, timeoutMs: BATCH_TIMEOUT_MS, stop };
    for await (const batch of batchesOf<Buffer>(process.stdin, {
      ...batching,
      weigh: ({ length }) => length,
    }))
      yield Buffer.concat(batch);
  }
  try {
    for await (const text of wholeLines(pieces())) {
      // What is left after a stop may be half a line.
      if (stop.aborted) return;
      yield { text };
    }
  } finally {
    process.stdin.destroy();
  }
}

/** The addon has escaped whatever a terminal would obey. */
async function print(text: Buffer | string): Promise<void> {
  await writeResult(text).catch(({ code, message }: NodeJS.ErrnoException) => {
    throw code === 'EPIPE'
      ? new ReaderLeft()
      : new CliError('file', `Stopped with answers unwritten: ${message}`);
  });
}

export function standardOutput(format: AnswerFormat): AnswerSink {
  return { format, write: print };
}

/** The one value of `--json`, written as its answers come. */
export class JsonOutput implements AnswerSink {
  readonly format = 'jsonl';
  #hasBegun = false;

  async write(lines: Buffer): Promise<void> {
    const before = this.#hasBegun ? ',\n' : '{"answers":[\n';
    this.#hasBegun = true;
    await print(before + lines.toString().trimEnd().replaceAll('\n', ',\n'));
  }

  async finish(fields: object): Promise<void> {
    await print(`${this.#hasBegun ? '\n' : '{"answers":['}],${printable(JSON.stringify(fields)).slice(1)}\n`);
  }
}
