import { SetupError } from './errors.ts';
import { describeExit, supervise } from './supervise.ts';

const KEPT_CHARACTERS = 6000;

interface ToolOptions {
  /** What to say, before the tool's own last words, if it fails. */
  failure: string;
  env?: NodeJS.ProcessEnv;
  onOutput?: (text: string) => void;
}

/** Runs a set-up tool quietly, and returns the end of what it printed. */
export async function runTool(command: string, args: string[], options: ToolOptions): Promise<string> {
  const tool = supervise(command, args, {
    env: { ...process.env, ...options.env },
    stdio: ['ignore', 'pipe', 'pipe'],
    graceSeconds: 2,
  });
  let output = '';
  for (const stream of [tool.child.stdout, tool.child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_CHARACTERS);
      options.onOutput?.(text);
    });
  }
  const exit = await tool.ended;
  if (exit.code === 0) return output;
  throw new SetupError(`${options.failure}\n${command} ${describeExit(exit)}:\n${output.trimEnd()}`);
}
