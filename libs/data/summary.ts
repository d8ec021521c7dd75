import type { Dataset, DatasetSummary, EventDataset, GraphDataset } from './dataset.ts';
import { counted, grouped, printable } from './errors.ts';
import { groupBy } from './grouping.ts';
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

function sizeOf(dataset: Dataset): Counts {
  if (dataset.kind === 'table') return { rows: dataset.rowCount };
  return dataset.kind === 'graph' ? graphCounts(dataset) : eventCounts(dataset);
}

export function countsOf(dataset: Dataset): Counts {
  return {
    ...sizeOf(dataset),
    ...(dataset.features && { features: dataset.features.width }),
    ...(dataset.labels && { classes: dataset.labels.classes.length }),
  };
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

function describeRows(kind: string, summary: DatasetSummary): string[] {
  const { nodes, edges = 0, selfLoops = 0, duplicateEdges = 0, rows = 0, features, classes, split } = summary;
  const size =
    nodes === undefined ? [counted(rows, 'row')] : [counted(nodes, 'node'), counted(edges, 'edge')];
  const contents = [
    ...size,
    features === undefined ? 'no features' : counted(features, 'feature'),
    classes === undefined ? 'no labels' : counted(classes, 'class', 'classes'),
  ];
  const lines = [`${kind.charAt(0).toUpperCase()}${kind.slice(1)}: ${contents.join(', ')}`];
  if (edges > 0) {
    const direction = `${summary.symmetric ? 'all' : 'not all'} listed in both directions`;
    lines.push(
      `Edges: ${direction}, ${counted(selfLoops, 'self-loop')}, ${counted(duplicateEdges, 'duplicate')}`,
    );
  }
  if (split) {
    const sizes = `${grouped(split.train)} train, ${grouped(split.val)} val, ${grouped(split.test)} test`;
    lines.push(
      `Split: ${sizes} (${ORIGINS[split.origin]}${split.count > 1 ? `, first of ${split.count}` : ''})`,
    );
  }
  return lines;
}

/** What was understood of a dataset, as lines for people. */
export function describeSummary(kind: string, summary: DatasetSummary): string[] {
  const lines = kind === 'events' ? describeEvents(summary) : describeRows(kind, summary);
  return [...lines, ...summary.notes.map((note) => `Note: ${note}`)].map(printable);
}
