import type {
  Dataset,
  DatasetSummary,
  Edges,
  EventDataset,
  GraphDataset,
  HeteroDataset,
  Rows,
  SnapshotDataset,
  SplitSummary,
} from './dataset.ts';
import { counted, grouped, printable } from './errors.ts';
import { groupBy } from './grouping.ts';
import { mainType } from './hetero.ts';
import { describePartition } from './partition/summary.ts';
import { hasStaticGraph } from './snapshots.ts';
import { formatTime } from './times.ts';

type Counts = Omit<DatasetSummary, 'split' | 'notes'>;

function graphCounts({ rowCount, sources, targets }: GraphDataset): Counts {
  const outgoing = groupBy(sources, rowCount, targets);
  const incoming = groupBy(targets, rowCount, sources);
  const lastLinkedFrom = new Int32Array(rowCount).fill(-1);
  let [selfLoops, duplicateEdges, symmetric] = [0, 0, true];
  for (let node = 0; node < rowCount; node++) {
    for (let i = outgoing.offsets[node]!; i < outgoing.offsets[node + 1]!; i++) {
      const target = outgoing.items[i]!;
      if (target === node) selfLoops++;
      if (lastLinkedFrom[target] === node) duplicateEdges++;
      lastLinkedFrom[target] = node;
    }
    for (let i = incoming.offsets[node]!; symmetric && i < incoming.offsets[node + 1]!; i++) {
      symmetric = lastLinkedFrom[incoming.items[i]!] === node;
    }
  }
  return { nodes: rowCount, edges: sources.length, selfLoops, duplicateEdges, symmetric };
}

function eventCounts(dataset: EventDataset): Counts {
  const { rowCount, times, dated, firstItem, eventFeatures, eventLabels } = dataset;
  return {
    nodes: rowCount,
    edges: times.length,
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
}: Pick<Rows, 'features' | 'labels'>): Pick<Counts, 'features' | 'classes'> {
  return { ...(features && { features: features.width }), ...(labels && { classes: labels.classes.length }) };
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
      return { source, name, target, edges: sources.length, ...edgeAttributes(type), ...rowAttributes(type) };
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
      return { ...graphCounts(dataset), ...edgeAttributes(dataset) };
    case 'events':
      return eventCounts(dataset);
    case 'hetero':
      return heteroCounts(dataset);
    case 'snapshots':
      return snapshotCounts(dataset);
  }
}

export function countsOf(dataset: Dataset): Counts {
  return { ...sizeOf(dataset), ...rowAttributes(dataset) };
}

const ORIGINS = { given: 'as given', made: 'made at import', 'partly-made': 'partly made at import' };

function describeEvents(summary: DatasetSummary): string[] {
  const { nodes = 0, edges = 0, items, eventFeatures, features, classes = 0, labelled } = summary;
  const [first, last] = [summary.firstTime, summary.lastTime].map((time = 0) =>
    formatTime(time, summary.dated ?? false),
  );
  const sides = items === undefined ? '' : ` (${counted(nodes - items, 'user')}, ${counted(items, 'item')})`;
  const contents = [
    counted(edges, 'event'),
    `${counted(nodes, 'node')}${sides}`,
    eventFeatures === undefined ? 'no event features' : counted(eventFeatures, 'event feature'),
    features === undefined ? 'no node features' : counted(features, 'node feature'),
    labelled === undefined
      ? 'no labels'
      : `${counted(labelled, 'label')} in ${counted(classes, 'class', 'classes')}`,
  ];
  return [`Events: ${contents.join(', ')}`, `Time: ${first} to ${last}`];
}

function describeAttributes({ features, classes }: Counts): string[] {
  return [
    features === undefined ? 'no features' : counted(features, 'feature'),
    classes === undefined ? 'no labels' : counted(classes, 'class', 'classes'),
  ];
}

function describeEdgeAttributes({ weighted, edgeClasses }: Counts): string[] {
  return [
    ...(weighted ? ['weighted'] : []),
    ...(edgeClasses === undefined ? [] : [`labelled in ${counted(edgeClasses, 'class', 'classes')}`]),
  ];
}

function describeSplit(split: SplitSummary | undefined, title = 'Split'): string[] {
  if (!split) return [];
  const sizes = `${grouped(split.train)} train, ${grouped(split.val)} val, ${grouped(split.test)} test`;
  return [
    `${title}: ${sizes} (${ORIGINS[split.origin]}${split.count > 1 ? `, first of ${split.count}` : ''})`,
  ];
}

function describeRows(kind: string, summary: DatasetSummary): string[] {
  const { nodes, edges = 0, selfLoops = 0, duplicateEdges = 0, rows = 0 } = summary;
  const size =
    nodes === undefined ? [counted(rows, 'row')] : [counted(nodes, 'node'), counted(edges, 'edge')];
  const contents = [...size, ...describeAttributes(summary)];
  const lines = [`${kind.charAt(0).toUpperCase()}${kind.slice(1)}: ${contents.join(', ')}`];
  if (edges > 0) {
    const facts = [
      `${summary.symmetric ? 'all' : 'not all'} listed in both directions`,
      counted(selfLoops, 'self-loop'),
      counted(duplicateEdges, 'duplicate'),
      ...describeEdgeAttributes(summary),
    ];
    lines.push(`Edges: ${facts.join(', ')}`);
  }
  return [...lines, ...describeSplit(summary.split)];
}

function describeHetero(summary: DatasetSummary): string[] {
  const { nodes = 0, edges = 0, nodeTypes = [], edgeTypes = [] } = summary;
  return [
    `Heterogeneous graph: ${counted(nodes, 'node')} of ${counted(nodeTypes.length, 'type')}, ` +
      `${counted(edges, 'edge')} of ${counted(edgeTypes.length, 'type')}`,
    ...nodeTypes.map(
      (type) => `Nodes ${type.name}: ${[grouped(type.nodes), ...describeAttributes(type)].join(', ')}`,
    ),
    ...edgeTypes.map((type) => {
      const features = type.features === undefined ? [] : [counted(type.features, 'feature')];
      const facts = [grouped(type.edges), ...features, ...describeEdgeAttributes(type)];
      return `Edges ${type.name}, from ${type.source} to ${type.target}: ${facts.join(', ')}`;
    }),
    ...describeSplit(summary.split, `Split of ${summary.mainType}`),
  ];
}

function describeSnapshots(summary: DatasetSummary): string[] {
  const { snapshots = 0, nodes = 0, edges = 0, labelled, staticGraph } = summary;
  const contents = [counted(snapshots, 'snapshot'), counted(nodes, 'node'), ...describeAttributes(summary)];
  if (labelled !== undefined) contents.push(counted(labelled, 'label'));
  if (summary.values) contents.push('a value per node');
  const size = `${grouped(edges)}${staticGraph ? ', the same in every snapshot' : ' in all'}`;
  return [
    `Snapshots: ${contents.join(', ')}`,
    `Edges: ${[size, ...describeEdgeAttributes(summary)].join(', ')}`,
    `Time: ${summary.firstTime} to ${summary.lastTime}`,
  ];
}

function describeKind(kind: string, summary: DatasetSummary): string[] {
  if (kind === 'events') return describeEvents(summary);
  if (kind === 'hetero') return describeHetero(summary);
  return kind === 'snapshots' ? describeSnapshots(summary) : describeRows(kind, summary);
}

/** What was understood of a dataset, as lines for people. */
export function describeSummary(kind: string, summary: DatasetSummary): string[] {
  const partition = summary.partition ? describePartition(summary.partition) : [];
  return [...describeKind(kind, summary), ...partition, ...summary.notes.map((note) => `Note: ${note}`)].map(
    printable,
  );
}
