/** How far from a function's minimum each side's best trial is. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { packageFolder } from '#local';
import type { Params } from '#protocol';
import { algorithmOf, toDistribution, toSpace } from '#search';
import { testPython } from '../../python/environment.ts';
import type { TestFunction } from './functions.ts';

export function ourRegret({ space, minimum, at }: TestFunction, seed: number, trials: number): number {
  const parameters = toSpace(
    Object.entries(space).map(([name, each]) => ({
      name,
      distribution: toDistribution(name, each, false),
      when: [],
    })),
  );
  const results: { point: Params; value: number }[] = [];
  while (results.length < trials) {
    const history = { ranked: results.map(({ point }) => point), others: [] };
    const [point] = algorithmOf('tpe').points(parameters, seed, results.length, history);
    results.push({ point: point!, value: at(point!) });
    results.sort((a, b) => a.value - b.value);
  }
  return results[0]!.value - minimum;
}

export interface Optuna {
  version: string;
  regret(target: TestFunction, seed: number, trials: number): Promise<number>;
  stop(): void;
}

export async function startOptuna(): Promise<Optuna> {
  const script = join(packageFolder(), 'test', 'bench', 'search', 'optuna_side.py');
  const child = spawn(await testPython(), [script], { stdio: ['pipe', 'pipe', 'inherit'] });
  // Its exit shows as the end of its output.
  child.stdin.on('error', () => {});
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const send = (value: unknown): void => void child.stdin.write(`${JSON.stringify(value)}\n`);
  const receive = async <Value>(): Promise<Value> => {
    const { done, value } = await lines.next();
    if (done) throw new Error('Optuna stopped. Its own message is above.');
    return JSON.parse(value) as Value;
  };
  return {
    version: await receive<string>(),
    async regret({ space, minimum, at }, seed, trials) {
      send({ space, seed, trials });
      let least = Infinity;
      for (let trial = 0; trial < trials; trial++) {
        const value = at(await receive<Params>());
        least = Math.min(least, value);
        send(value);
      }
      return least - minimum;
    },
    stop: () => void child.stdin.end('null\n'),
  };
}
