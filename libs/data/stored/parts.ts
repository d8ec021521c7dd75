/** What several kinds of dataset store alike. A `write` adds its files and returns its fields of the manifest. */
import { z } from 'zod';
import type { Edges, Features, Labels, RowIds, Rows } from '../dataset.ts';
import { FeaturesOnDisk } from '../disk-features.ts';
import { ImageEntry } from '../images/shape.ts';
import type { StoredFolder } from './folder.ts';
import type { StoredWriter } from './writer.ts';

const IDS_FILE = 'ids.json';

export const count = z.int().nonnegative();
export const Classes = z.array(z.string());

export const FeaturesEntry = z.discriminatedUnion('layout', [
  z.object({
    layout: z.literal('dense'),
    width: count,
    dtype: z.enum(['float32', 'uint8']),
    scale: z.number(),
    image: ImageEntry.optional(),
  }),
  z.object({ layout: z.literal('sparse'), width: count, nonZeros: count }),
]);
export type FeaturesEntry = z.infer<typeof FeaturesEntry>;

export function writeFeatures(out: StoredWriter, features: Features, rows: number): FeaturesEntry {
  const { layout, width } = features;
  if (layout === 'dense') {
    out.matrix('features', features, rows);
    const dtype = !features.disk && features.values instanceof Uint8Array ? 'uint8' : 'float32';
    return { layout, width, dtype, scale: features.scale, image: features.image };
  }
  const { values } = features;
  out.array('feature_offsets', features.offsets);
  out.array('feature_columns', features.columns);
  out.array('feature_values', values);
  return { layout, width, nonZeros: values.length };
}

export async function openFeatures(
  stored: StoredFolder,
  entry: FeaturesEntry,
  rows: number,
): Promise<Features> {
  const { layout, width } = entry;
  if (layout === 'dense') {
    const { scale, image } = entry;
    const disk =
      entry.dtype === 'float32' && scale === 1 && !image && (await stored.largeRows('features', rows, width));
    if (disk) return new FeaturesOnDisk(disk);
    const type = entry.dtype === 'uint8' ? Uint8Array : Float32Array;
    const values = await stored.array<Uint8Array | Float32Array>('features', type, [rows, width]);
    return { layout, width, values, scale, ...(image && { image }) };
  }
  const [offsets, columns, values] = await Promise.all([
    stored.array('feature_offsets', Int32Array, [rows + 1]),
    stored.array('feature_columns', Int32Array, [entry.nonZeros]),
    stored.array('feature_values', Float32Array, [entry.nonZeros]),
  ]);
  return { layout, width, offsets, columns, values };
}

export async function openLabels(
  stored: StoredFolder,
  name: string,
  classes: string[],
  length: number,
): Promise<Labels> {
  return { classes, values: await stored.array(name, Int32Array, [length]) };
}

export const RowsEntry = z.object({
  rows: count,
  ids: z.enum(['row-numbers', 'listed']),
  features: FeaturesEntry.optional(),
  classes: Classes.optional(),
  splits: count,
});
type RowsEntry = z.infer<typeof RowsEntry>;

export function writeRows(out: StoredWriter, { rowCount, ids, features, labels, splits }: Rows): RowsEntry {
  if (ids !== 'row-numbers') out.json(IDS_FILE, ids);
  if (labels) out.array('labels', labels.values);
  if (splits.length > 0) out.joined('splits', splits, [splits.length, rowCount]);
  return {
    rows: rowCount,
    ids: ids === 'row-numbers' ? ids : 'listed',
    features: features && writeFeatures(out, features, rowCount),
    classes: labels && [...labels.classes],
    splits: splits.length,
  };
}

async function openIds(stored: StoredFolder, { ids, rows }: RowsEntry): Promise<RowIds> {
  if (ids === 'row-numbers') return ids;
  const listed = await stored.json(IDS_FILE);
  if (!Array.isArray(listed) || listed.length !== rows)
    throw stored.damaged(IDS_FILE, `it should list ${rows} ids`);
  return listed as string[];
}

async function openSplits(stored: StoredFolder, { splits, rows }: RowsEntry): Promise<Uint8Array[]> {
  if (splits === 0) return [];
  const codes = await stored.array('splits', Uint8Array, [splits, rows]);
  return Array.from({ length: splits }, (_, i) => codes.subarray(i * rows, (i + 1) * rows));
}

export async function openRows(stored: StoredFolder, entry: RowsEntry): Promise<Rows> {
  const [ids, features, labels, splits] = await Promise.all([
    openIds(stored, entry),
    entry.features && openFeatures(stored, entry.features, entry.rows),
    entry.classes && openLabels(stored, 'labels', entry.classes, entry.rows),
    openSplits(stored, entry),
  ]);
  return { rowCount: entry.rows, ids, ...(features && { features }), ...(labels && { labels }), splits };
}

export const EdgesEntry = z.object({
  edges: count,
  weighted: z.literal(true).optional(),
  edgeClasses: Classes.optional(),
});
type EdgesEntry = z.infer<typeof EdgesEntry>;

/** Stores the lists one after another. They all have the attributes of the first. */
export function writeEdges(out: StoredWriter, lists: readonly Edges[]): EdgesEntry {
  const { weights, edgeLabels } = lists[0]!;
  out.joined(
    'sources',
    lists.map((list) => list.sources),
  );
  out.joined(
    'targets',
    lists.map((list) => list.targets),
  );
  if (weights)
    out.joined(
      'weights',
      lists.map((list) => list.weights!),
    );
  if (edgeLabels)
    out.joined(
      'edge_labels',
      lists.map((list) => list.edgeLabels!.values),
    );
  return {
    edges: lists.reduce((sum, { sources }) => sum + sources.length, 0),
    weighted: weights && true,
    edgeClasses: edgeLabels && [...edgeLabels.classes],
  };
}

export async function openEdges(
  stored: StoredFolder,
  { edges, weighted, edgeClasses }: EdgesEntry,
): Promise<Edges> {
  const [sources, targets, weights, edgeLabels] = await Promise.all([
    stored.array('sources', Int32Array, [edges]),
    stored.array('targets', Int32Array, [edges]),
    weighted && stored.array('weights', Float32Array, [edges]),
    edgeClasses && openLabels(stored, 'edge_labels', edgeClasses, edges),
  ]);
  return { sources, targets, ...(weights && { weights }), ...(edgeLabels && { edgeLabels }) };
}
