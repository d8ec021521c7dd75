/** Runs tests' work in several real processes, which meet on the loopback interface. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { type Dataset, takePart } from '#data';
import type { WorkerGroup } from '#graph';
import type { Checkpoint, StoredModel } from '../index.ts';
import type { Recorded } from './index.ts';

const built = (path: string): URL => new URL(`../../../dist/test/workers/${path}`, import.meta.url);

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export interface Call {
  /** A built module, and a function of it that takes `place` and `input`. */
  module: string;
  name: string;
  place: WorkerGroup;
  input: unknown;
}

function ask<Result>(child: ChildProcess, call: Call): Promise<Result> {
  return new Promise((resolve, reject) => {
    const ended = (): void => reject(new Error(`Worker ${call.place.rank} ended.`));
    child.once('exit', ended).once('message', ({ result, error }: { result: Result; error?: string }) => {
      child.off('exit', ended);
      if (error === undefined) resolve(result);
      else reject(new Error(error));
    });
    child.send(call);
  });
}

export interface WorkersTask {
  recipe: string;
  params: Record<string, unknown>;
  dataset: Dataset;
  /** Each node's worker. They take turns unless it is given. */
  owners?: Int32Array;
  resumeFrom?: Checkpoint;
  inputModel?: StoredModel;
}

/** Share one among a file's tests, since each process loads LibTorch, and stop it afterwards. */
export class TestWorkers {
  private readonly children: ChildProcess[];

  constructor(readonly size = 2) {
    this.children = Array.from({ length: size }, () =>
      fork(built('main.js'), { serialization: 'advanced', execArgv: [] }),
    );
  }

  /** Calls a function of a module in test/workers on every worker, and gives the outcomes by rank. */
  async call<Result>(
    module: string,
    name: string,
    inputOf: (rank: number) => unknown = () => undefined,
  ): Promise<PromiseSettledResult<Result>[]> {
    const meeting = { size: this.size, host: '127.0.0.1', port: await freePort(), networkInterface: 'lo' };
    return Promise.allSettled(
      this.children.map((child, rank) =>
        ask<Result>(child, {
          module: built(module).href,
          name,
          place: { ...meeting, rank },
          input: inputOf(rank),
        }),
      ),
    );
  }

  /** Trains, and gives what each worker handed to its run. */
  async record({ dataset, owners, ...task }: WorkersTask): Promise<Recorded[]> {
    const ranks = owners ?? new Int32Array(dataset.rowCount).map((_, node) => node % this.size);
    const inputOf = (rank: number): WorkersTask => ({
      ...task,
      dataset: takePart(dataset, ranks, rank, this.size),
    });
    const outcomes = await this.call<Recorded>('main.js', 'recordPart', inputOf);
    const failures = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
    if (failures.length > 0) throw new Error(failures.join('\n'));
    return outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  }

  stop(): void {
    for (const child of this.children) child.kill('SIGKILL');
  }
}
