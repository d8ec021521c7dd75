/**
 * Each side of a comparison is a process of its own. It is given a job as JSON in its last argument, prepares,
 * and then answers each line of input by doing the work once and printing a `Lap` as a line of JSON.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { z } from 'zod';

const Lap = z.object({
  seconds: z.number().positive(),
  /** How much work was done, such as edges sampled. Both sides must agree on it. */
  amount: z.number().positive(),
  loss: z.number().optional(),
  peakMegabytes: z.number(),
});
export type Lap = z.infer<typeof Lap>;

export interface Contender {
  lap(): Promise<Lap>;
  stop(): Promise<void>;
}

export function startContender(
  command: string,
  script: string,
  job: { threads: number; variant?: string },
): Contender {
  const threads = String(job.threads);
  const child = spawn(command, [script, JSON.stringify(job)], {
    env: { ...process.env, OMP_NUM_THREADS: threads, MKL_NUM_THREADS: threads, DGLBACKEND: 'pytorch' },
  });
  const closed = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (errors += text));
  // A write to a dead process fails; `lap` then reports why it died.
  child.stdin.on('error', () => undefined);
  return {
    async lap() {
      child.stdin.write('\n');
      const line = await lines.next();
      if (!line.done) return Lap.parse(JSON.parse(line.value));
      await closed;
      throw new Error(`${script} ended early:\n${errors}`);
    },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}

/** Not getrusage's figure, which starts from the parent's. */
function peakMegabytes(): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]) / 1024;
}

export type LapWork = (lap: number) => Promise<Pick<Lap, 'amount' | 'loss'>>;

/** The other end, for contenders in TypeScript. */
export async function serveLaps(work: LapWork): Promise<void> {
  let lap = 0;
  for await (const _ of createInterface(process.stdin)) {
    const started = performance.now();
    const result = await work(lap++);
    const seconds = (performance.now() - started) / 1000;
    console.log(JSON.stringify({ ...result, seconds, peakMegabytes: peakMegabytes() }));
  }
}
