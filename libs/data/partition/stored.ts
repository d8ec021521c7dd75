/** The stored form of a partitioned dataset. It is public (docs/distributed.md). */
import { existsSync } from 'node:fs';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { z } from 'zod';
import type { Dataset, Features, TableDataset } from '../dataset.ts';
import { DataError, printable } from '../errors.ts';
import { heightOf } from '../features.ts';
import { encodeNpy } from '../formats/npy.ts';
import { openStoredDataset, writeStoredDataset } from '../stored.ts';
import { StoredFolder } from '../stored/folder.ts';
import { featureSnapshots, joinParts, sharedOf, takePart } from './divide.ts';
import { type DatasetPart, type Part, positionsWhere } from './part.ts';

const FILE = 'partition.json';
const PIECES = ['nodes', 'edges', 'events', 'snapshots'] as const;
type Piece = (typeof PIECES)[number];

const Manifest = z.object({ version: z.literal(1), parts: z.int().min(2), pieces: z.array(z.enum(PIECES)) });
type Manifest = z.infer<typeof Manifest>;

const tableOf = (features: Features): TableDataset => ({
  kind: 'table',
  rowCount: heightOf(features),
  ids: 'row-numbers',
  splits: [],
  features,
});

/** Each is stored as an ordinary dataset. */
function piecesOf(dataset: DatasetPart): Partial<Record<Piece, Dataset>> {
  const { part, rowCount } = dataset;
  const bare = { rowCount, ids: 'row-numbers', splits: [], labels: undefined } as const;
  return {
    ...(part.features && { nodes: tableOf(part.features) }),
    ...(dataset.kind === 'graph' && { edges: { ...dataset, ...bare } }),
    ...(part.eventFeatures && { events: tableOf(part.eventFeatures) }),
    ...(dataset.kind === 'snapshots' &&
      part.snapshotFeatures && {
        snapshots: { ...bare, kind: 'snapshots', snapshots: featureSnapshots(dataset.snapshots, part) },
      }),
  };
}

const writeArray = (path: string, values: Int32Array): Promise<void> =>
  writeFile(path, encodeNpy(values, [values.length]));

/** `owners` has a part below `parts` for each node. Gives the paths of the files within `folder`. */
export async function writePartitioned(
  dataset: Dataset,
  owners: Int32Array,
  parts: number,
  folder: string,
): Promise<string[]> {
  await writeStoredDataset(sharedOf(dataset), join(folder, 'shared'));
  await writeArray(join(folder, 'owners.npy'), owners);
  const manifest: Manifest = { version: 1, parts, pieces: [] };
  for (let index = 0; index < parts; index++) {
    const held = takePart(dataset, owners, index, parts);
    const [pieces, path] = [piecesOf(held), join(folder, `part-${index}`)];
    await mkdir(path, { recursive: true });
    manifest.pieces = PIECES.filter((name) => pieces[name]);
    for (const name of manifest.pieces) await writeStoredDataset(pieces[name]!, join(path, name));
    if (held.part.edgeIds) await writeArray(join(path, 'edge_ids.npy'), held.part.edgeIds);
  }
  await writeFile(join(folder, FILE), `${JSON.stringify(manifest, null, 2)}\n`);
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => relative(folder, join(parentPath, name)))
    .sort();
}

async function openPart(
  folder: string,
  manifest: Manifest,
  shared: Dataset,
  owners: Int32Array,
  index: number,
): Promise<DatasetPart> {
  const path = join(folder, `part-${index}`);
  const [nodes, edges, events, snapshots] = await Promise.all(
    PIECES.map(async (name) =>
      manifest.pieces.includes(name) ? openStoredDataset(join(path, name)) : undefined,
    ),
  );
  const part: Part = {
    index,
    count: manifest.parts,
    owners,
    nodes: positionsWhere(owners.length, (node) => owners[node] === index),
    features: nodes?.features,
    eventFeatures: events?.features,
    ...(snapshots?.kind === 'snapshots' && {
      snapshotFeatures: snapshots.snapshots.map((each) => each.features!),
    }),
  };
  if (edges?.kind !== 'graph') return { ...shared, part };
  part.edgeIds = await new StoredFolder(path).array('edge_ids', Int32Array, [edges.sources.length]);
  return {
    ...edges,
    ids: shared.ids,
    splits: shared.splits,
    ...(shared.labels && { labels: shared.labels }),
    part,
  };
}

/** Opens any stored dataset. Of a partitioned one it gives the named part, or else the whole, joined in memory. */
export async function openDataset(folder: string, part?: number): Promise<Dataset> {
  if (!existsSync(join(folder, FILE))) return openStoredDataset(folder);
  const stored = new StoredFolder(folder);
  const { data: manifest } = Manifest.safeParse(await stored.json(FILE));
  if (!manifest) throw stored.damaged(FILE, 'it is not valid, or is from a later release of Runyard');
  const indices = Array.from({ length: manifest.parts }, (_, index) => index);
  if (part !== undefined && !indices.includes(part))
    throw new DataError(
      `The dataset in ${printable(folder)} has no part ${part}. Give one from 0 to ${manifest.parts - 1}.`,
    );
  const shared = await openStoredDataset(join(folder, 'shared'));
  const owners = await stored.array('owners', Int32Array, [shared.rowCount]);
  const open = (index: number): Promise<DatasetPart> => openPart(folder, manifest, shared, owners, index);
  return part === undefined ? joinParts(await Promise.all(indices.map(open))) : open(part);
}
