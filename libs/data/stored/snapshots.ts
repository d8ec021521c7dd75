/** Each attribute of all snapshots is one array, which offsets cut up again. */
import { z } from 'zod';
import type { Edges, Labels, Snapshot, SnapshotDataset } from '../dataset.ts';
import { DataError } from '../errors.ts';
import { floatRows } from '../features.ts';
import { hasStaticGraph } from '../snapshots.ts';
import type { StoredFolder } from './folder.ts';
import {
  Classes,
  count,
  EdgesEntry,
  openEdges,
  openLabels,
  openRows,
  RowsEntry,
  writeEdges,
  writeRows,
} from './parts.ts';
import type { StoredWriter } from './writer.ts';

const PREFIX = 'snapshot_';

export const SnapshotsEntry = RowsEntry.extend({
  kind: z.literal('snapshots'),
  ...EdgesEntry.shape,
  snapshots: z.object({
    count: count.positive(),
    staticGraph: z.boolean(),
    listsNodes: z.boolean(),
    features: count.optional(),
    classes: Classes.optional(),
    values: z.boolean(),
  }),
});
type SnapshotsEntry = z.infer<typeof SnapshotsEntry>;

function offsetsOf(lengths: number[]): Int32Array {
  let end = 0;
  return Int32Array.from([0, ...lengths], (length) => (end += length));
}

function checkAlike(snapshots: readonly Snapshot[]): void {
  const formOf = ({ weights, edgeLabels, nodes, features, labels, values }: Snapshot): string =>
    JSON.stringify([!weights, edgeLabels?.classes, !nodes, features?.width, labels?.classes, !values]);
  if (snapshots.length === 0) throw new DataError('The dataset has no snapshots. Give at least one.');
  const first = formOf(snapshots[0]!);
  const odd = snapshots.findIndex((snapshot) => formOf(snapshot) !== first);
  if (odd >= 0) {
    throw new DataError(
      `Snapshot ${odd} differs from snapshot 0 in its attributes, feature width or classes. Give all the same.`,
    );
  }
}

export function writeSnapshots(out: StoredWriter, dataset: SnapshotDataset): SnapshotsEntry {
  const { kind, snapshots, rowCount } = dataset;
  checkAlike(snapshots);
  const { nodes, features, labels, values } = snapshots[0]!;
  const staticGraph = hasStaticGraph(snapshots);
  const graphs = staticGraph ? snapshots.slice(0, 1) : snapshots;
  const nodeOffsets = offsetsOf(snapshots.map((each) => each.nodes?.length ?? rowCount));
  const own = out.within(PREFIX);
  own.array(
    'times',
    Float64Array.from(snapshots, ({ time }) => time),
  );
  own.array('edge_offsets', offsetsOf(graphs.map(({ sources }) => sources.length)));
  own.array('node_offsets', nodeOffsets);
  if (nodes)
    own.joined(
      'nodes',
      snapshots.map((each) => each.nodes!),
    );
  if (features)
    own.joined(
      'features',
      snapshots.map((each) => floatRows(each.features!)),
      [nodeOffsets.at(-1)!, features.width],
    );
  if (labels)
    own.joined(
      'labels',
      snapshots.map((each) => each.labels!.values),
    );
  if (values)
    own.joined(
      'values',
      snapshots.map((each) => each.values!),
    );
  return {
    kind,
    ...writeEdges(out, graphs),
    ...writeRows(out, dataset),
    snapshots: {
      count: snapshots.length,
      staticGraph,
      listsNodes: !!nodes,
      features: features?.width,
      classes: labels && [...labels.classes],
      values: !!values,
    },
  };
}

const cutLabels = ({ classes, values }: Labels, start: number, end: number): Labels => ({
  classes,
  values: values.subarray(start, end),
});

function cutEdges({ sources, targets, weights, edgeLabels }: Edges, start: number, end: number): Edges {
  return {
    sources: sources.subarray(start, end),
    targets: targets.subarray(start, end),
    ...(weights && { weights: weights.subarray(start, end) }),
    ...(edgeLabels && { edgeLabels: cutLabels(edgeLabels, start, end) }),
  };
}

export async function openSnapshots(stored: StoredFolder, entry: SnapshotsEntry): Promise<SnapshotDataset> {
  const { count: length, staticGraph, listsNodes, features: width, classes } = entry.snapshots;
  const own = stored.within(PREFIX);
  const nodeOffsets = await own.array('node_offsets', Int32Array, [length + 1]);
  const total = nodeOffsets[length]!;
  const [rows, edges, times, edgeOffsets, nodes, features, labels, values] = await Promise.all([
    openRows(stored, entry),
    openEdges(stored, entry),
    own.array('times', Float64Array, [length]),
    own.array('edge_offsets', Int32Array, [staticGraph ? 2 : length + 1]),
    listsNodes && own.array('nodes', Int32Array, [total]),
    width !== undefined && own.array('features', Float32Array, [total, width]),
    classes && openLabels(own, 'labels', classes, total),
    entry.snapshots.values && own.array('values', Float32Array, [total]),
  ]);
  const snapshots = Array.from(times, (time, i): Snapshot => {
    const [start, end] = [nodeOffsets[i]!, nodeOffsets[i + 1]!];
    return {
      time,
      ...(staticGraph ? edges : cutEdges(edges, edgeOffsets[i]!, edgeOffsets[i + 1]!)),
      ...(nodes && { nodes: nodes.subarray(start, end) }),
      ...(features && {
        features: {
          layout: 'dense',
          width: width!,
          values: features.subarray(start * width!, end * width!),
          scale: 1,
        },
      }),
      ...(labels && { labels: cutLabels(labels, start, end) }),
      ...(values && { values: values.subarray(start, end) }),
    };
  });
  return { kind: entry.kind, ...rows, snapshots };
}
