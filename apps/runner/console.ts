import type { Readable } from 'node:stream';
import type { AttemptWriter, LogStream, NewLine } from '#client';
import { LIMITS } from '#protocol/wire';
import { Batcher } from './batcher.ts';

const BACKLOG_CHARS = 8_000_000;
const CHARS_PER_LINE = 100;
const KEPT_ERROR_LINES = 5;

function weigh(lines: readonly NewLine[]): number {
  return lines.reduce((chars, { text }) => chars + text.length + CHARS_PER_LINE, 0);
}

/** Carries an attempt's output to the hub. It is in the daemon, so that a crash loses no last words. */
export class TaskConsole {
  /** The last lines of standard error. */
  readonly lastErrors: string[] = [];
  readonly #batcher: Batcher<NewLine>;
  readonly #pipes: Readable[] = [];
  #backlog = 0;

  constructor(writer: Pick<AttemptWriter, 'appendLogs'>, onFailure: (error: unknown) => void) {
    const send = async (lines: NewLine[]): Promise<void> => {
      // Lost output is no reason to fail a task, or to drop the output that follows.
      await writer.appendLogs(lines).catch(onFailure);
      this.#backlog -= weigh(lines);
      for (const pipe of this.#pipes) pipe.resume();
    };
    this.#batcher = new Batcher(send, onFailure);
  }

  print(stream: LogStream, text: string): void {
    const line = { stream, text, createdAt: new Date().toISOString() };
    this.#backlog += weigh([line]);
    this.#batcher.add(line);
    if (stream === 'stderr' && this.lastErrors.push(text) > KEPT_ERROR_LINES) this.lastErrors.shift();
  }

  capture(stream: LogStream, pipe: Readable): void {
    let partial = '';
    this.#pipes.push(pipe);
    pipe.setEncoding('utf8').on('data', (text: string) => {
      const lines = (partial + text).split(/\r?\n/);
      partial = lines.at(-1)!.length < LIMITS.lineChars ? lines.pop()! : '';
      for (const line of lines) this.print(stream, line);
      if (this.#backlog > BACKLOG_CHARS) pipe.pause();
    });
    pipe.on('close', () => partial && this.print(stream, partial));
  }

  flush(): Promise<void> {
    return this.#batcher.flush();
  }
}
