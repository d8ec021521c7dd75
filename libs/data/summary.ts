import type {
  Dataset,
  DatasetSummary,
  Edges,
  EventDataset,
  HeteroDataset,
  Rows,
  SnapshotDataset,
} from './dataset.ts';
import { countEdges, countEvents, countTypedEdges } from './edge-counts.ts';
import { mainType } from './hetero.ts';
import { imageOf } from './images/shape.ts';
import { hasStaticGraph } from './snapshots.ts';
import { textCounts } from './text-summary.ts';

export type Counts = Omit<DatasetSummary, 'split' | 'notes'>;

function eventCounts(dataset: EventDataset): Counts {
  const { rowCount, times, dated, firstItem, eventFeatures, eventLabels } = dataset;
  return {
    nodes: rowCount,
    edges: times.length,
    ...countEvents(dataset),
    firstTime: times[0],
    lastTime: times.at(-1),
    ...(dated && { dated }),
    ...(firstItem !== undefined && { items: rowCount - firstItem }),
    ...(eventFeatures && { eventFeatures: eventFeatures.width }),
    ...(eventLabels && { classes: eventLabels.classes.length, labelled: eventLabels.values.length }),
  };
}

function edgeAttributes({ weights, edgeLabels }: Edges): Pick<Counts, 'weighted' | 'edgeClasses'> {
  return {
    ...(weights && { weighted: true }),
    ...(edgeLabels && { edgeClasses: edgeLabels.classes.length }),
  };
}

function rowAttributes({
  features,
  labels,
}: Pick<Rows, 'features' | 'labels'>): Pick<Counts, 'features' | 'image' | 'classes'> {
  const image = imageOf(features);
  return {
    ...(features && { features: features.width }),
    ...(image && { image }),
    ...(labels && { classes: labels.classes.length }),
  };
}

const sum = (counts: number[]): number => counts.reduce((a, b) => a + b, 0);

function heteroCounts({ nodeTypes, edgeTypes }: HeteroDataset): Counts {
  return {
    nodes: sum(nodeTypes.map(({ rowCount }) => rowCount)),
    edges: sum(edgeTypes.map(({ sources }) => sources.length)),
    mainType: mainType(nodeTypes).name,
    nodeTypes: nodeTypes.map((type) => ({ name: type.name, nodes: type.rowCount, ...rowAttributes(type) })),
    edgeTypes: edgeTypes.map((type) => {
      const { source, name, target, sources } = type;
      return {
        source,
        name,
        target,
        edges: sources.length,
        ...countTypedEdges(type, nodeTypes),
        ...edgeAttributes(type),
        ...rowAttributes(type),
      };
    }),
  };
}

function snapshotCounts({ rowCount, snapshots }: SnapshotDataset): Counts {
  const first = snapshots[0]!;
  const staticGraph = hasStaticGraph(snapshots);
  const labelled = snapshots.map(({ labels }) => labels?.values.filter((label) => label >= 0).length ?? 0);
  return {
    nodes: rowCount,
    edges: staticGraph ? first.sources.length : sum(snapshots.map(({ sources }) => sources.length)),
    snapshots: snapshots.length,
    firstTime: first.time,
    lastTime: snapshots.at(-1)!.time,
    ...(staticGraph && { staticGraph }),
    ...edgeAttributes(first),
    ...rowAttributes(first),
    ...(first.labels && { labelled: sum(labelled) }),
    ...(first.values && { values: true }),
  };
}

function sizeOf(dataset: Dataset): Counts {
  switch (dataset.kind) {
    case 'table':
      return { rows: dataset.rowCount };
    case 'graph':
      return {
        nodes: dataset.rowCount,
        edges: dataset.sources.length,
        ...countEdges(dataset, dataset.rowCount),
        ...edgeAttributes(dataset),
      };
    case 'events':
      return eventCounts(dataset);
    case 'hetero':
      return heteroCounts(dataset);
    case 'snapshots':
      return snapshotCounts(dataset);
    case 'text':
      return textCounts(dataset);
  }
}

export function countsOf(dataset: Dataset): Counts {
  return { ...sizeOf(dataset), ...rowAttributes(dataset) };
}
