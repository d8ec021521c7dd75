import { once } from 'node:events';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import type { Answer, Job, Request, SupervisorData } from './messages.ts';

const died = (reason: unknown): Error =>
  new Error(`A thread that makes batches has ended: ${String(reason)}`);

/** The main thread's side of the makers. They keep no process alive. */
export class Threads {
  readonly #bell = new Int32Array(new SharedArrayBuffer(4));
  readonly #ports: MessagePort[];
  readonly #alarm: MessagePort;
  readonly #supervisor: Worker;
  #failure: Error | undefined;

  constructor(job: Job, count: number) {
    const channels = Array.from({ length: count }, () => new MessageChannel());
    const { port1, port2: alarm } = new MessageChannel();
    const ports = channels.map(({ port2 }) => port2);
    this.#ports = channels.map((channel) => channel.port1);
    this.#alarm = port1;
    // Threads inherit Node's flags, and so its module hooks. Under --input-type they can start only from a string.
    const entry = `import(${JSON.stringify(new URL('supervisor-thread.js', import.meta.url))})`;
    this.#supervisor = new Worker(entry, {
      eval: true,
      workerData: { job, ports, alarm, bell: this.#bell } satisfies SupervisorData,
      transferList: [...ports, alarm],
    });
  }

  /** The length of each maker's dataset, once all have made theirs. */
  async lengths(): Promise<(number | undefined)[]> {
    const settled = new AbortController();
    const { signal } = settled;
    const fail = ([reason]: unknown[]): never => {
      throw died(reason);
    };
    const lengths = this.#ports.map(async (port) => {
      const [answer] = (await once(port, 'message', { signal })) as [Answer];
      if ('error' in answer) throw answer.error;
      return 'length' in answer ? answer.length : undefined;
    });
    try {
      return await Promise.race([
        Promise.all(lengths),
        once(this.#alarm, 'message', { signal }).then(fail),
        once(this.#supervisor, 'error', { signal }).then(fail),
      ]);
    } finally {
      settled.abort();
      this.#supervisor.unref();
    }
  }

  ask(maker: number, request: Request): void {
    this.#ports[maker]!.postMessage(request);
  }

  /** Blocks until the maker's next answer in this pass. Answers left from earlier passes are dropped. */
  take(maker: number, pass: number): Answer {
    for (;;) {
      const rung = Atomics.load(this.#bell, 0);
      const answer = receiveMessageOnPort(this.#ports[maker]!)?.message as Answer | undefined;
      if (answer?.pass === pass) return answer;
      if (answer) continue;
      const alarm = receiveMessageOnPort(this.#alarm);
      if (alarm) this.#failure ??= died(alarm.message);
      if (this.#failure) throw this.#failure;
      Atomics.wait(this.#bell, 0, rung);
    }
  }

  async close(): Promise<void> {
    this.#failure = new Error('The loader is closed. Make another.');
    this.#supervisor.ref();
    await this.#supervisor.terminate();
    for (const port of [...this.#ports, this.#alarm]) port.close();
  }
}
