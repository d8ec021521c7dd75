import { note, printable } from '../output.ts';

const REDRAW_MS = 100;
const PIPE_INTERVAL_MS = 5000;

/** Lines that change, under lines that stay. A terminal has them redrawn; a pipe gets them now and then. */
export class StatusArea {
  readonly #render: () => string[];
  readonly #redraws = process.stderr.isTTY && process.env.TERM !== 'dumb';
  readonly #timer: NodeJS.Timeout;
  #shown: string[] = [];

  constructor(render: () => string[]) {
    this.#render = render;
    this.#timer = setInterval(() => this.#update(), this.#redraws ? REDRAW_MS : PIPE_INTERVAL_MS);
  }

  print(text: string): void {
    this.#erase();
    note(text);
    if (this.#redraws) this.#update();
  }

  close(): void {
    clearInterval(this.#timer);
    this.#erase();
  }

  #erase(): void {
    if (!this.#redraws || this.#shown.length === 0) return;
    process.stderr.write(`\r\x1b[${this.#shown.length}A\x1b[J`);
    this.#shown = [];
  }

  #update(): void {
    const { rows, columns } = process.stderr;
    const lines = this.#render().slice(0, (rows || 24) - 1);
    if (lines.join('\n') === this.#shown.join('\n')) return;
    this.#erase();
    this.#shown = lines;
    // Wrapping is off while we draw, since a line that wraps cannot be counted and erased.
    const cut = (line: string): string => (line.length > columns ? `${line.slice(0, columns - 1)}…` : line);
    const fit = (line: string): string => `\x1b[?7l${columns ? cut(line) : line}\x1b[?7h`;
    for (const line of lines.map(printable)) process.stderr.write(`${this.#redraws ? fit(line) : line}\n`);
  }
}
