import { createInterface } from 'node:readline';
import type { BlobFault, DataCheckStep, HubHealth, Page, QueueRecord } from '#protocol';
import { RunyardError } from '#protocol/wire';
import type { Http } from './http.ts';

interface DataCheckOptions {
  /** Also hashes every blob. */
  deep?: boolean;
  onProgress?(step: DataCheckStep): void;
}

/** The state of the hub. */
export class Health {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  servers(): Promise<HubHealth> {
    return this.#http.json({ method: 'GET', path: '/health' });
  }

  async queues(): Promise<QueueRecord[]> {
    return (await this.#http.json<Page<QueueRecord>>({ method: 'GET', path: '/queues' })).items;
  }

  /** Marks what it finds damaged. Resolves with the last step's counts, and every step's faults. */
  checkData({ deep = false, onProgress }: DataCheckOptions = {}): Promise<DataCheckStep> {
    const call = { method: 'GET', path: '/health/data', query: { deep: String(deep) } } as const;
    return this.#http.send(call, async (response) => {
      const faults: BlobFault[] = [];
      let last: DataCheckStep | undefined;
      for await (const line of createInterface({ input: response })) {
        last = JSON.parse(line) as DataCheckStep;
        faults.push(...last.faults);
        onProgress?.(last);
      }
      if (last?.done) return { ...last, faults };
      throw new RunyardError('unavailable', 'The API ended the check early. Run it again.');
    });
  }
}
