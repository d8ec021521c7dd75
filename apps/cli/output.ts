/** All that the command prints goes through here, so no user's text reaches a terminal unescaped. */
import { stringifyJson } from '#protocol/wire';
import { describeFailure } from './errors.ts';

/** What a terminal would obey, or what reorders a line. Tabs are harmless. */
const UNSAFE = /(?!\t)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

let wantsJson = false;
let hasReported = false;

export function useJson(): void {
  wantsJson = true;
}

export function isJson(): boolean {
  return wantsJson;
}

/** One line that is safe to show. The escapes are JSON's, so JSON keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** Prints to standard output. A command that calls this must not do so under `--json`. */
export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/** A command's result: the value under `--json`, and otherwise lines for people. */
export function report(value: unknown, describe: () => readonly string[]): void {
  hasReported = true;
  printLines(wantsJson ? stringifyJson(value, 2).split('\n') : describe());
}

/** A piece of a result that is too long to hold, and already safe to show. Resolves once it is out. */
export function writeResult(piece: Uint8Array | string): Promise<void> {
  hasReported = true;
  return new Promise((resolve, reject) => {
    process.stdout.write(piece, (error) => (error ? reject(error) : resolve()));
  });
}

/** Progress and advice, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${printableLines(text)}\n`);
}

/** Runs a whole program, and turns its failure into a message and an exit code. */
export async function runProgram(program: () => Promise<unknown>): Promise<void> {
  // A reader that has left, such as `head` or a closed terminal, must not keep us from cleaning up.
  process.stderr.on('error', () => {});
  process.stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
    if (code === 'EPIPE' || code === 'EIO') return;
    note(`Error: The result could not be written: ${message}`);
    process.exitCode = 1;
  });
  try {
    await program();
  } catch (error) {
    const { exitCode, ...failure } = describeFailure(error);
    note(failure.code === 'interrupted' ? failure.message : `Error: ${failure.message}`);
    if (wantsJson && !hasReported) report({ error: failure }, () => []);
    process.exitCode = exitCode;
    // A download or a build that was abandoned ends with this process.
    if (failure.code === 'interrupted') process.stdout.write('', () => process.exit());
  }
}
