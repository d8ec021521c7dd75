/** The stored form of a dataset. It is public (docs/data.md), and every later release must open it. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { Dataset, EventDataset, Features, RowIds, Rows } from './dataset.ts';
import { DataError, printable, reasonOf } from './errors.ts';
import { encodeNpy, parseNpy, type StorableArray } from './formats/npy.ts';

const FORMAT = 'runyard-dataset';
const VERSION = 1;
export const MANIFEST_FILE = 'manifest.json';
const IDS_FILE = 'ids.json';

const count = z.int().nonnegative();
const Envelope = z.object({ format: z.literal(FORMAT), version: z.int().positive() });
const RowsManifest = Envelope.extend({
  rows: count,
  ids: z.enum(['row-numbers', 'listed']),
  features: z
    .discriminatedUnion('layout', [
      z.object({
        layout: z.literal('dense'),
        width: count,
        dtype: z.enum(['float32', 'uint8']),
        scale: z.number(),
      }),
      z.object({ layout: z.literal('sparse'), width: count, nonZeros: count }),
    ])
    .optional(),
  classes: z.array(z.string()).optional(),
  splits: count,
});
const EventsManifest = RowsManifest.extend({
  kind: z.literal('events'),
  edges: count,
  dated: z.boolean(),
  firstItem: count.optional(),
  eventFeatures: count.optional(),
  eventLabels: z.object({ classes: z.array(z.string()), count }).optional(),
});
type EventsManifest = z.infer<typeof EventsManifest>;
const Manifest = z.discriminatedUnion('kind', [
  RowsManifest.extend({ kind: z.literal('table') }),
  RowsManifest.extend({ kind: z.literal('graph'), edges: count }),
  EventsManifest,
]);
type Manifest = z.infer<typeof Manifest>;

function describeFeatures(features: Features): Manifest['features'] {
  const { layout, width, values } = features;
  if (layout === 'sparse') return { layout, width, nonZeros: values.length };
  return { layout, width, dtype: values instanceof Uint8Array ? 'uint8' : 'float32', scale: features.scale };
}

function describeEvents(dataset: EventDataset): Omit<EventsManifest, keyof z.infer<typeof RowsManifest>> {
  const { kind, sources, dated, firstItem, eventFeatures, eventLabels } = dataset;
  return {
    kind,
    edges: sources.length,
    dated,
    firstItem,
    eventFeatures: eventFeatures?.width,
    eventLabels: eventLabels && { classes: [...eventLabels.classes], count: eventLabels.values.length },
  };
}

function manifestOf(dataset: Dataset): Manifest {
  return {
    format: FORMAT,
    version: VERSION,
    ...(dataset.kind === 'events'
      ? describeEvents(dataset)
      : dataset.kind === 'graph'
        ? { kind: 'graph', edges: dataset.sources.length }
        : { kind: 'table' }),
    rows: dataset.rowCount,
    ids: dataset.ids === 'row-numbers' ? 'row-numbers' : 'listed',
    features: dataset.features && describeFeatures(dataset.features),
    classes: dataset.labels && [...dataset.labels.classes],
    splits: dataset.splits.length,
  };
}

/** The classes that a manifest's text names. Undefined if it has no labels, or is no manifest. */
export function classesIn(manifestText: string): string[] | undefined {
  try {
    const manifest = Manifest.parse(JSON.parse(manifestText));
    return manifest.kind === 'events' ? manifest.eventLabels?.classes : manifest.classes;
  } catch {
    return undefined;
  }
}

/** The stored form: each file's name and parts. Equal datasets give identical bytes. */
export function storedFiles(dataset: Dataset): Map<string, Uint8Array[]> {
  const { rowCount, ids, features, labels, splits } = dataset;
  const files = new Map<string, Uint8Array[]>();
  const add = (name: string, values: StorableArray, shape = [values.length]): void => {
    files.set(`${name}.npy`, encodeNpy(values, shape));
  };
  if (ids !== 'row-numbers') files.set(IDS_FILE, [Buffer.from(`${JSON.stringify(ids)}\n`)]);
  if (dataset.kind !== 'table') {
    add('sources', dataset.sources);
    add('targets', dataset.targets);
  }
  if (dataset.kind === 'events') {
    const { times, eventFeatures, eventLabels } = dataset;
    add('times', times);
    if (eventFeatures) add('event_features', eventFeatures.values, [times.length, eventFeatures.width]);
    if (eventLabels) {
      add('label_events', eventLabels.events);
      add('label_nodes', eventLabels.nodes);
      add('label_values', eventLabels.values);
    }
  }
  if (features?.layout === 'dense') add('features', features.values, [rowCount, features.width]);
  if (features?.layout === 'sparse') {
    add('feature_offsets', features.offsets);
    add('feature_columns', features.columns);
    add('feature_values', features.values);
  }
  if (labels) add('labels', labels.values);
  if (splits.length > 0) add('splits', Buffer.concat(splits), [splits.length, rowCount]);
  // Last, so that a folder with a manifest is whole.
  files.set(MANIFEST_FILE, [Buffer.from(`${JSON.stringify(manifestOf(dataset), null, 2)}\n`)]);
  return files;
}

/** Writes the stored form and returns its file names. */
export async function writeStoredDataset(dataset: Dataset, folder: string): Promise<string[]> {
  const files = storedFiles(dataset);
  await mkdir(folder, { recursive: true });
  for (const [name, content] of files) await writeFile(join(folder, name), content);
  return [...files.keys()].sort();
}

class StoredFolder {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  async manifest(): Promise<Manifest> {
    const json = await this.#json(MANIFEST_FILE);
    const version = Envelope.safeParse(json).data?.version ?? VERSION;
    if (version > VERSION) {
      throw new DataError(
        `The dataset in ${printable(this.#path)} is stored in format ${version}, but this release of Runyard ` +
          `reads formats up to ${VERSION}. Upgrade Runyard on this machine.`,
      );
    }
    const { data, error } = Manifest.safeParse(json);
    if (!data)
      throw this.#damaged(MANIFEST_FILE, `its field ${error.issues[0]?.path.join('.')} is not valid`);
    return data;
  }

  async ids({ ids, rows }: Manifest): Promise<RowIds> {
    if (ids === 'row-numbers') return ids;
    const listed = await this.#json(IDS_FILE);
    if (!Array.isArray(listed) || listed.length !== rows)
      throw this.#damaged(IDS_FILE, `it should list ${rows} ids`);
    return listed as string[];
  }

  async features({ features, rows }: Manifest): Promise<Features | undefined> {
    if (!features) return undefined;
    const { layout, width } = features;
    if (layout === 'dense') {
      const type = features.dtype === 'uint8' ? Uint8Array : Float32Array;
      const values = await this.array<Uint8Array | Float32Array>('features', type, [rows, width]);
      return { layout, width, values, scale: features.scale };
    }
    const [offsets, columns, values] = await Promise.all([
      this.array('feature_offsets', Int32Array, [rows + 1]),
      this.array('feature_columns', Int32Array, [features.nonZeros]),
      this.array('feature_values', Float32Array, [features.nonZeros]),
    ]);
    return { layout, width, offsets, columns, values };
  }

  async splits({ splits, rows }: Manifest): Promise<Uint8Array[]> {
    if (splits === 0) return [];
    const codes = await this.array('splits', Uint8Array, [splits, rows]);
    return Array.from({ length: splits }, (_, i) => codes.subarray(i * rows, (i + 1) * rows));
  }

  async events(
    manifest: EventsManifest,
  ): Promise<Omit<EventDataset, keyof Rows | 'kind' | 'sources' | 'targets'>> {
    const { edges, dated, firstItem, eventFeatures: width, eventLabels: labels } = manifest;
    return {
      times: await this.array('times', Float64Array, [edges]),
      dated,
      ...(firstItem !== undefined && { firstItem }),
      ...(width !== undefined && {
        eventFeatures: {
          layout: 'dense',
          width,
          values: await this.array('event_features', Float32Array, [edges, width]),
          scale: 1,
        },
      }),
      ...(labels && {
        eventLabels: {
          classes: labels.classes,
          events: await this.array('label_events', Int32Array, [labels.count]),
          nodes: await this.array('label_nodes', Int32Array, [labels.count]),
          values: await this.array('label_values', Int32Array, [labels.count]),
        },
      }),
    };
  }

  async array<T extends StorableArray>(
    name: string,
    type: new (length: number) => T,
    shape: number[],
  ): Promise<T> {
    const file = `${name}.npy`;
    const array = parseNpy(await this.#bytes(file), printable(join(this.#path, file)));
    if (array.values instanceof type && array.shape.join() === shape.join()) return array.values;
    throw this.#damaged(file, `it should be a ${type.name} of shape (${shape.join(', ')})`);
  }

  async #json(file: string): Promise<unknown> {
    const bytes = await this.#bytes(file);
    try {
      return JSON.parse(bytes.toString());
    } catch (error) {
      throw this.#damaged(file, reasonOf(error));
    }
  }

  async #bytes(file: string): Promise<Buffer> {
    try {
      return await readFile(join(this.#path, file));
    } catch (error) {
      // Any other failure is the machine's, and may pass on another try.
      throw (error as NodeJS.ErrnoException).code === 'ENOENT' ? this.#damaged(file, 'it is missing') : error;
    }
  }

  #damaged(file: string, cause: string): DataError {
    const path = printable(join(this.#path, file));
    return new DataError(
      `${path} is not part of a whole stored dataset: ${cause}. Fetch or add the dataset again.`,
    );
  }
}

/** Arrays are views of the files' bytes: nothing is parsed or copied per element. */
export async function openStoredDataset(folder: string): Promise<Dataset> {
  const stored = new StoredFolder(folder);
  const manifest = await stored.manifest();
  const { rows: rowCount, classes } = manifest;
  const [ids, features, labels, splits] = await Promise.all([
    stored.ids(manifest),
    stored.features(manifest),
    classes && stored.array('labels', Int32Array, [rowCount]).then((values) => ({ classes, values })),
    stored.splits(manifest),
  ]);
  const rows: Rows = { rowCount, ids, ...(features && { features }), ...(labels && { labels }), splits };
  if (manifest.kind === 'table') return { kind: 'table', ...rows };
  const [sources, targets] = await Promise.all([
    stored.array('sources', Int32Array, [manifest.edges]),
    stored.array('targets', Int32Array, [manifest.edges]),
  ]);
  if (manifest.kind === 'graph') return { kind: 'graph', ...rows, sources, targets };
  return { kind: 'events', ...rows, sources, targets, ...(await stored.events(manifest)) };
}
