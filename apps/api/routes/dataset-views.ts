import { setMaxListeners } from 'node:events';
import type { Response } from 'express';
import { z } from 'zod';
import { type DatasetSummary, describeSummary, MANIFEST_FILE, READ_OPTIONS } from '#data';
import { API_ROOT, DatasetImport, DatasetProfile, DatasetRecord, Neighborhood } from '#protocol';
import { closedObject, quote, ReadOption, RunyardError } from '#protocol';
import { Importer } from '../datasets/importer.ts';
import { Viewers } from '../datasets/viewers.ts';
import { jsonBody } from '../http/body.ts';
import { pageOf, wholeNumber } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const DATASET = `${PROJECT}/datasets/{dataset}` as const;
const GRAPH_KINDS = ['graph', 'hetero', 'events', 'snapshots'];
const READ_KINDS = [...GRAPH_KINDS, 'table', 'text'];
const NO_DISTRIBUTIONS = { degrees: null, times: null, classes: [], sampleIds: [] };

const Centre = closedObject({
  node: z.string().optional().meta({ description: 'An id. By default a random node that has edges.' }),
  type: z.string().optional().meta({ description: "The node's type, where ids repeat between types." }),
  seed: wholeNumber(0, 2 ** 32 - 1).optional(),
});

/** A client may store files of its own under any kind. */
const isStoredAs = (kinds: string[], { kind, files }: DatasetRecord): boolean =>
  kinds.includes(kind) && files.some(({ name }) => name.replace(/^shared\//, '') === MANIFEST_FILE);

function descriptionOf({ kind, summary }: DatasetRecord): string[] {
  if (!Array.isArray(summary.notes)) return [];
  try {
    return describeSummary(kind, { ...(summary as DatasetSummary), notes: [] });
  } catch {
    // A client may also store any summary.
    return [];
  }
}

/** Aborts when the client leaves or the API closes. Until then the connection may stay silent. */
function whileWanted(response: Response, closing: AbortSignal): AbortSignal {
  const wanted = new AbortController();
  setMaxListeners(0, wanted.signal);
  const end = (): void => {
    closing.removeEventListener('abort', end);
    wanted.abort(new RunyardError('unavailable', 'The API is shutting down. Try again.'));
  };
  closing.addEventListener('abort', end);
  response.setTimeout(0).once('close', end);
  if (closing.aborted || response.req.socket.destroyed) end();
  return wanted.signal;
}

export function datasetViewRoutes({ store, closing }: Hub): Route[] {
  const importer = new Importer(store);
  let kept: Viewers | undefined;
  const viewers = (): Viewers => (kept ??= new Viewers(store, closing));
  return [
    route('get', `${API_ROOT}/read-options`, {
      name: 'listReadOptions',
      summary: 'List the options for reading files into a dataset',
      role: 'read',
      reply: pageOf(ReadOption),
      handle: () => ({ items: [...READ_OPTIONS], nextCursor: null }),
    }),
    route('post', `${PROJECT}/dataset-imports`, {
      name: 'importDataset',
      summary: "Read uploaded files, and store them as a dataset's next version",
      role: 'write',
      body: jsonBody(DatasetImport),
      idempotent: true,
      status: 201,
      reply: DatasetRecord,
      handle: ({ path, body, requestKey, response }) =>
        importer.import(path.project, body, requestKey, whileWanted(response, closing)),
    }),
    route('get', `${DATASET}/profile`, {
      name: 'getDatasetProfile',
      summary: "Get a dataset's description, and its degrees, times and classes",
      role: 'read',
      reply: DatasetProfile,
      async handle({ path, response }) {
        const record = await store.datasets.get(path.project, path.dataset);
        const distributions = isStoredAs(READ_KINDS, record)
          ? await viewers().ask(record, whileWanted(response, closing), (thread) => thread.run('profile'))
          : NO_DISTRIBUTIONS;
        return { description: descriptionOf(record), ...distributions };
      },
    }),
    route('get', `${DATASET}/neighborhood`, {
      name: 'getDatasetNeighborhood',
      summary: 'Sample two hops around a node',
      role: 'read',
      query: Centre,
      reply: Neighborhood,
      async handle({ path, query, response }) {
        const record = await store.datasets.get(path.project, path.dataset);
        if (!isStoredAs(GRAPH_KINDS, record)) {
          const message = `Dataset ${quote(record.name)} has no edges to draw. Choose one that was read as a graph or events.`;
          throw new RunyardError('invalid-request', message);
        }
        return viewers().ask(record, whileWanted(response, closing), (thread) =>
          thread.run('neighborhood', query),
        );
      },
    }),
  ];
}
