/** Taking a dataset apart, and putting it together again. */
import type { Dataset, DenseFeatures, Edges, Features, Snapshot, SparseFeatures } from '../dataset.ts';
import { selectEdges } from '../edges.ts';
import { selectRows } from '../features.ts';
import { type DatasetPart, type Part, positionsWhere } from './part.ts';

const NO_EDGES = { sources: new Int32Array(), targets: new Int32Array() };

const ownersOf = (nodes: Int32Array | undefined, owners: Int32Array): Int32Array =>
  nodes?.map((node) => owners[node]!) ?? owners;

/** What every worker holds. */
export function sharedOf(dataset: Dataset): Dataset {
  const { features: _, ...rest } = dataset;
  if (rest.kind === 'graph') return { ...rest, ...selectEdges(rest, NO_EDGES.sources) };
  if (rest.kind === 'events') return { ...rest, eventFeatures: undefined };
  if (rest.kind !== 'snapshots') return rest;
  return { ...rest, snapshots: rest.snapshots.map((snapshot) => ({ ...snapshot, features: undefined })) };
}

export function takePart(dataset: Dataset, owners: Int32Array, index: number, count: number): DatasetPart {
  const own = (rowOwners: Int32Array): Int32Array =>
    positionsWhere(rowOwners.length, (row) => rowOwners[row] === index);
  const nodes = own(owners);
  const part: Part = {
    index,
    count,
    owners,
    nodes,
    features: dataset.features && selectRows(dataset.features, nodes),
  };
  if (dataset.kind === 'events' && dataset.eventFeatures)
    part.eventFeatures = selectRows(dataset.eventFeatures, own(ownersOf(dataset.sources, owners)));
  if (dataset.kind === 'snapshots' && dataset.snapshots[0]?.features)
    part.snapshotFeatures = dataset.snapshots.map((each) =>
      selectRows(each.features!, own(ownersOf(each.nodes, owners))),
    );
  if (dataset.kind !== 'graph') return { ...sharedOf(dataset), part };
  const { sources, targets } = dataset;
  part.edgeIds = positionsWhere(
    sources.length,
    (edge) => owners[sources[edge]!] === index || owners[targets[edge]!] === index,
  );
  return { ...sharedOf(dataset), ...selectEdges(dataset, part.edgeIds), part };
}

/** Each part's rows as snapshots without edges, which is how they are stored. */
export function featureSnapshots(snapshots: readonly Snapshot[], part: Part): Snapshot[] {
  return snapshots.map(({ time, nodes }, i) => ({
    time,
    ...NO_EDGES,
    nodes: nodes?.filter((node) => part.owners[node] === part.index) ?? part.nodes,
    features: part.snapshotFeatures?.[i],
  }));
}

/** Calls `visit` for each row, with its part and its position there. */
function forEachRow(
  rowOwners: Int32Array,
  visit: (row: number, part: number, position: number) => void,
): void {
  const taken: number[] = [];
  rowOwners.forEach((part, row) => visit(row, part, (taken[part] = (taken[part] ?? -1) + 1)));
}

function joinDense(parts: readonly DenseFeatures[], rowOwners: Int32Array): DenseFeatures {
  const { width, scale, values: first } = parts[0]!;
  const values = new (first instanceof Uint8Array ? Uint8Array : Float32Array)(rowOwners.length * width);
  forEachRow(rowOwners, (row, part, at) =>
    values.set(parts[part]!.values.subarray(at * width, (at + 1) * width), row * width),
  );
  return { layout: 'dense', width, scale, values };
}

function joinSparse(parts: readonly SparseFeatures[], rowOwners: Int32Array): SparseFeatures {
  const entries = parts.reduce((sum, { values }) => sum + values.length, 0);
  const offsets = new Int32Array(rowOwners.length + 1);
  const [columns, values] = [new Int32Array(entries), new Float32Array(entries)];
  forEachRow(rowOwners, (row, part, at) => {
    const from = parts[part]!;
    const [start, end] = [from.offsets[at]!, from.offsets[at + 1]!];
    columns.set(from.columns.subarray(start, end), offsets[row]);
    values.set(from.values.subarray(start, end), offsets[row]);
    offsets[row + 1] = offsets[row]! + end - start;
  });
  return { layout: 'sparse', width: parts[0]!.width, offsets, columns, values };
}

const joinFeatures = (parts: readonly (Features | undefined)[], rowOwners: Int32Array): Features =>
  parts[0]?.layout === 'dense'
    ? joinDense(parts as DenseFeatures[], rowOwners)
    : joinSparse(parts as SparseFeatures[], rowOwners);

function joinEdges(parts: readonly (Edges & { part: Part })[]): Edges {
  const count = Math.max(...parts.map(({ part }) => part.edgeIds!.at(-1) ?? -1)) + 1;
  const join = <Values extends Int32Array | Float32Array>(
    into: Values,
    of: (edges: Edges) => Values,
  ): Values => {
    for (const each of parts) of(each).forEach((value, i) => (into[each.part.edgeIds![i]!] = value));
    return into;
  };
  const { weights, edgeLabels } = parts[0]!;
  return {
    sources: join<Int32Array>(new Int32Array(count), (edges) => edges.sources),
    targets: join<Int32Array>(new Int32Array(count), (edges) => edges.targets),
    ...(weights && { weights: join<Float32Array>(new Float32Array(count), (edges) => edges.weights!) }),
    ...(edgeLabels && {
      edgeLabels: {
        ...edgeLabels,
        values: join<Int32Array>(new Int32Array(count), (edges) => edges.edgeLabels!.values),
      },
    }),
  };
}

/** Undoes `takePart`, given every part in order. */
export function joinParts(parts: readonly DatasetPart[]): Dataset {
  const { part: first, ...shared } = parts[0]!;
  const joined = (of: (part: Part) => Features | undefined, nodes?: Int32Array): Features =>
    joinFeatures(
      parts.map(({ part }) => of(part)),
      ownersOf(nodes, first.owners),
    );
  const whole: Dataset = { ...shared, ...(first.features && { features: joined((part) => part.features) }) };
  if (whole.kind === 'graph')
    return { ...whole, ...joinEdges(parts.filter((each) => each.kind === 'graph')) };
  if (whole.kind === 'events' && first.eventFeatures)
    return { ...whole, eventFeatures: joined((part) => part.eventFeatures, whole.sources) as DenseFeatures };
  if (whole.kind !== 'snapshots' || !first.snapshotFeatures) return whole;
  const snapshots = whole.snapshots.map((snapshot, i) => ({
    ...snapshot,
    features: joined((part) => part.snapshotFeatures![i], snapshot.nodes),
  }));
  return { ...whole, snapshots };
}
