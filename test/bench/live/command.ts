/** `runyard sample --stream` behind pipes, and the lines that it is given. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packageFolder } from '#local';

const LINES_PER_PIECE = 100_000;
const LF = 0x0a;

/** `line` is given a seeded source of whole numbers below a bound. */
export function randomLines(count: number, line: (below: (bound: number) => number) => string): Buffer[] {
  let state = count;
  const below = (bound: number): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
  return Array.from({ length: Math.ceil(count / LINES_PER_PIECE) }, (_, piece) => {
    const length = Math.min(LINES_PER_PIECE, count - piece * LINES_PER_PIECE);
    return Buffer.from(Array.from({ length }, () => `${line(below)}\n`).join(''));
  });
}

export interface Sampler {
  /** The seconds from now until this many queries among the lines are answered. */
  time(lines: readonly Buffer[], queries: number): Promise<number>;
  /** Ends it, and checks that it took this many edges. */
  finish(edges: number): Promise<void>;
}

export function startSampler(strategy: string, threads: number): Sampler {
  const args = [
    'sample',
    '--stream',
    '--strategy',
    strategy,
    '--fanouts',
    '4-5',
    '--threads',
    String(threads),
  ];
  const child = spawn(process.execPath, [join(packageFolder(), 'apps/cli/runyard.js'), ...args]);
  const closed = once(child, 'close');
  let stderr = '';
  child.stderr.on('data', (text: Buffer) => (stderr += text));
  child.stdin.on('error', () => {});
  return {
    time: (lines, queries) =>
      new Promise((resolve, reject) => {
        const start = performance.now();
        let left = queries;
        const count = (answers: Buffer): void => {
          for (let at = answers.indexOf(LF); at >= 0; at = answers.indexOf(LF, at + 1)) left--;
          if (left > 0) return;
          child.stdout.off('data', count);
          resolve((performance.now() - start) / 1000);
        };
        child.stdout.on('data', count);
        void closed.then(() => reject(new Error(`runyard sample ended early: ${stderr}`)));
        for (const piece of lines) child.stdin.write(piece);
      }),
    async finish(edges) {
      child.stdin.end();
      const [code] = await closed;
      if (code !== 0 || !stderr.includes(`Edges: ${edges}.`))
        throw new Error(`runyard sample failed: ${stderr}`);
    },
  };
}
