/** What was understood of a dataset, in words. */
import type { DatasetSummary, SplitSummary } from './dataset.ts';
import { counted, grouped, printable } from './errors.ts';
import { describeImages } from './images/shape.ts';
import { describePartition } from './partition/summary.ts';
import type { Counts } from './summary.ts';
import { describeText } from './text-summary.ts';
import { formatTime } from './times.ts';

const ORIGINS = { given: 'as given', made: 'made at import', 'partly-made': 'partly made at import' };

const UNIX_UNITS = { seconds: 1, milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };

/** The dates that the numbers would be, if those fall between 1990 and 2100. */
function asUnixTimes({ firstTime = 0, lastTime = 0 }: DatasetSummary): string {
  const found = Object.entries(UNIX_UNITS).find(
    ([, perSecond]) => firstTime / perSecond >= 631e6 && lastTime / perSecond < 4102e6,
  );
  const dayOf = (time: number): string => new Date((time / found![1]) * 1000).toISOString().slice(0, 10);
  return found ? ` (as Unix ${found[0]}, ${dayOf(firstTime)} to ${dayOf(lastTime)})` : '';
}

function describeRepeats({ selfLoops = 0, duplicateEdges = 0 }: Counts): string[] {
  return [counted(selfLoops, 'self-loop'), counted(duplicateEdges, 'duplicate')];
}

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
  return [
    `Events: ${contents.join(', ')}`,
    `Time: ${first} to ${last}${summary.dated ? '' : asUnixTimes(summary)}`,
    `Among them: ${describeRepeats(summary).join(', ')}`,
  ];
}

function describeAttributes({ features, image, classes }: Counts): string[] {
  const columns = features === undefined ? 'no features' : counted(features, 'feature');
  return [
    image ? describeImages(image) : columns,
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
  const { nodes, edges = 0, rows = 0 } = summary;
  const size =
    nodes === undefined ? [counted(rows, 'row')] : [counted(nodes, 'node'), counted(edges, 'edge')];
  const contents = [...size, ...describeAttributes(summary)];
  const lines = [`${kind.charAt(0).toUpperCase()}${kind.slice(1)}: ${contents.join(', ')}`];
  if (edges > 0) {
    const facts = [
      `${summary.symmetric ? 'all' : 'not all'} listed in both directions`,
      ...describeRepeats(summary),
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
      const repeats = type.selfLoops || type.duplicateEdges ? describeRepeats(type) : [];
      const facts = [grouped(type.edges), ...repeats, ...features, ...describeEdgeAttributes(type)];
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
  if (kind === 'text') return [...describeText(summary), ...describeSplit(summary.split)];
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
