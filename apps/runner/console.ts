import type { Readable } from 'node:stream';
import type { AttemptWriter, LogStream, NewLine } from '#client';
import { LIMITS } from '#protocol/wire';
import { Batcher } from './batcher.ts';

const BACKLOG_CHARS = 8_000_000;
const CHARS_PER_LINE = 100;
const KEPT_ERROR_LINES = 5;
/** A progress bar may not end its line for an hour. */
const UNFINISHED_LINE_MS = 5000;

function weigh(lines: readonly NewLine[]): number {
  return lines.reduce((chars, { text }) => chars + text.length + CHARS_PER_LINE, 0);
}

/** What a terminal would show of a line that redraws itself with carriage returns. */
function lastDrawing(line: string): string {
  return line.split('\r').findLast((drawing) => drawing.trim() !== '') ?? line.replaceAll('\r', '');
}

/** Carries an attempt's output to the hub. It is in the daemon, so that a crash loses no last words. */
export class TaskConsole {
  /** The last lines of standard error. */
  readonly lastErrors: string[] = [];
  /** Hears each line that the task prints. */
  onLine: ((line: string) => void) | undefined;
  readonly #batcher: Batcher<NewLine>;
  readonly #pipes: Readable[] = [];
  readonly #prefix: string;
  #backlog = 0;
  #backlogLimit = BACKLOG_CHARS;

  /** `prefix` goes before each line that the task prints, to tell its workers apart. */
  constructor(writer: Pick<AttemptWriter, 'appendLogs'>, onFailure: (error: unknown) => void, prefix = '') {
    this.#prefix = prefix;
    const send = async (lines: NewLine[]): Promise<void> => {
      // Lost output is no reason to fail a task, or to drop the output that follows.
      await writer.appendLogs(lines).catch(onFailure);
      this.#backlog -= weigh(lines);
      for (const pipe of this.#pipes) pipe.resume();
    };
    this.#batcher = new Batcher(send, onFailure);
  }

  print(stream: LogStream, text: string): void {
    const line = {
      stream,
      text: stream === 'system' ? text : this.#prefix + text,
      createdAt: new Date().toISOString(),
    };
    this.#backlog += weigh([line]);
    this.#batcher.add(line);
    if (stream === 'stderr' && this.lastErrors.push(text) > KEPT_ERROR_LINES) this.lastErrors.shift();
  }

  capture(stream: LogStream, pipe: Readable): void {
    let partial = '';
    let timer: NodeJS.Timeout | undefined;
    const show = (line: string): void => {
      clearTimeout(timer);
      timer = undefined;
      const text = lastDrawing(line);
      this.onLine?.(text);
      this.print(stream, text);
    };
    const showPartial = (): void => {
      if (partial) show(partial);
      partial = '';
    };
    this.#pipes.push(pipe);
    pipe.setEncoding('utf8').on('data', (text: string) => {
      const lines = (partial + text).split('\n');
      partial = lines.at(-1)!.length < LIMITS.lineChars ? lines.pop()! : '';
      for (const line of lines) show(line);
      if (partial)
        timer ??= setTimeout(() => (pipe.isPaused() ? timer?.refresh() : showPartial()), UNFINISHED_LINE_MS);
      if (this.#backlog > this.#backlogLimit) pipe.pause();
    });
    pipe.on('close', showPartial);
  }

  /** Once the task has ended, so that a slow hub cannot leave its last lines in the pipe. */
  unthrottle(): void {
    this.#backlogLimit = Infinity;
    for (const pipe of this.#pipes) pipe.resume();
  }

  flush(): Promise<void> {
    return this.#batcher.flush();
  }
}
