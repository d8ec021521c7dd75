/** The work on datasets that would hold up the API's event loop. */
import { parentPort } from 'node:worker_threads';
import { type Centre, DataError, type Network, type ReadOptions } from '#data';
import { neighborhoodOf, networkOf, openOutline, profileOf, readDataset, writeStoredDataset } from '#data';
import type { DatasetProfile, Neighborhood, NewDataset } from '#protocol';

type Distributions = Omit<DatasetProfile, 'description'>;

let opened: { profile: Distributions; network: Network | undefined };

const JOBS = {
  /** Writes the stored form of `path` into `output`. */
  async convert(
    path: string,
    options: ReadOptions,
    output: string,
  ): Promise<Pick<NewDataset, 'kind' | 'summary'> & { names: string[] }> {
    const { dataset, summary } = await readDataset(path, options);
    const names = await writeStoredDataset(dataset, output);
    // As a client's summary arrives: without the fields that are undefined.
    return { kind: dataset.kind, summary: JSON.parse(JSON.stringify(summary)), names };
  },
  /** Keeps what the jobs below need, so the folder may go. */
  async open(folder: string, names: string[]): Promise<void> {
    const dataset = await openOutline(folder, names);
    const network = networkOf(dataset);
    opened = { profile: profileOf(dataset, network), network };
  },
  profile: (): Distributions => opened.profile,
  neighborhood(centre: Centre): Neighborhood {
    if (!opened.network) throw new DataError('The dataset has no edges to draw. Choose a graph or events.');
    return neighborhoodOf(opened.network, centre);
  },
};

export type Jobs = typeof JOBS;
export type Request = { id: number; job: keyof Jobs; inputs: unknown[] };
export type Reply = { id: number } & ({ result: unknown } | { refusal: string } | { failure: unknown });

async function answer({ id, job, inputs }: Request): Promise<Reply> {
  try {
    return { id, result: await Reflect.apply(JOBS[job], undefined, inputs) };
  } catch (error) {
    return error instanceof DataError ? { id, refusal: error.message } : { id, failure: error };
  }
}

parentPort!.on('message', async (request: Request) => parentPort!.postMessage(await answer(request), []));
