import type { Script } from '#client';
import { type Exit, supervise } from '#local';
import type { Execution } from '../execution.ts';
import { reportUse } from '../resources.ts';
import type { Slot } from '../slots.ts';
import { outputReader } from '../task-process.ts';
import { Family } from './family.ts';

const WATCH_MS = 200;

interface Launch {
  words: readonly string[];
  folder: string;
  env: NodeJS.ProcessEnv;
  slot: Slot;
  limits: Script['limits'];
}

/** With `stopped` or `excess`, the script did not end by itself, whatever its exit code. */
export interface ScriptExit extends Exit {
  stopped?: true;
  /** The limit that it passed, in words. */
  excess?: string;
}

/** Runs a script within its limits. Resolves once all its processes are gone and its output is read. */
export async function runProcess(
  { words: [program = '', ...args], folder, env, slot, limits }: Launch,
  execution: Execution,
): Promise<ScriptExit> {
  const { output, stop } = execution;
  stop.throwIfAborted();
  const mark = `RUNYARD_RESULTS=${env.RUNYARD_RESULTS}`;
  const running = supervise(program, args, {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'pipe', ...(slot.gpu ? [slot.gpu.lock.fd] : [])],
    graceSeconds: limits.graceSeconds,
    mark,
    expendable: true,
  });
  const { child } = running;
  if (child.pid === undefined) return running.ended;
  const family = new Family(child.pid, mark);
  reportUse(family, execution, running.ended);
  const readRest = outputReader(child);
  output.capture('stdout', child.stdout!);
  output.capture('stderr', child.stderr!);

  let cause: Pick<ScriptExit, 'stopped' | 'excess'> | undefined;
  const end = (why: NonNullable<typeof cause>): void => {
    if (child.exitCode === null && child.signalCode === null) cause ??= why;
    void running.stop();
  };
  const onStop = (): void => end({ stopped: true });
  stop.addEventListener('abort', onStop);

  const { seconds, memoryMb } = limits;
  const deadline = performance.now() + (seconds ?? Infinity) * 1000;
  const watch = setInterval(() => {
    if (performance.now() > deadline) {
      end({ excess: `The script reached its time limit of ${seconds} s. Raise limits.seconds, or do less.` });
    }
    const used = memoryMb === null ? undefined : family.memoryOver(memoryMb);
    if (used === undefined) return;
    const fact = `The script used ${Math.ceil(used)} MiB, over its memory limit of ${memoryMb}.`;
    end({ excess: `${fact} Raise limits.memory_mb, or use less.` });
    // No grace: it would go on growing.
    void family.kill();
  }, WATCH_MS);

  const exit = await running.ended;
  clearInterval(watch);
  stop.removeEventListener('abort', onStop);
  await family.kill();
  output.unthrottle();
  await readRest();
  return { ...exit, ...cause };
}
