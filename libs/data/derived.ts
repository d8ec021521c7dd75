/** Datasets that keep another's rows and features, with a model's answers in place of the true ones. */
import type { Dataset, DatasetSummary, EventDataset, Rows } from './dataset.ts';
import { heteroDataset, mainType } from './hetero.ts';
import { completeSplitsIfAble } from './splits.ts';
import { countsOf } from './summary.ts';

interface Derived {
  dataset: Dataset;
  summary: DatasetSummary;
}

function withLabels(source: Dataset, labelled: Pick<Rows, 'labels' | 'splits'>): Dataset {
  if (source.kind === 'graph' || source.kind === 'text') return { ...source, ...labelled };
  if (source.kind === 'hetero') {
    const main = mainType(source.nodeTypes);
    const nodeTypes = source.nodeTypes.map((type) => (type === main ? { ...type, ...labelled } : type));
    return heteroDataset(nodeTypes, source.edgeTypes);
  }
  const { rowCount, ids, features } = source;
  return { kind: 'table', rowCount, ids, features, ...labelled };
}

/** `rows` get `names` as labels, and all others none. Events and snapshots become a table of their nodes. */
export function labelledAs(source: Dataset, rows: Int32Array, names: readonly string[]): Derived {
  const classes = [...new Set(names)].sort();
  const positions = new Map(classes.map((name, position) => [name, position]));
  const labels = { classes, values: new Int32Array(source.rowCount).fill(-1) };
  rows.forEach((row, i) => (labels.values[row] = positions.get(names[i]!)!));
  const notes: string[] = [];
  const made = completeSplitsIfAble([], labels, 0, notes);
  const dataset = withLabels(source, { labels, splits: made?.splits ?? [] });
  return { dataset, summary: { ...countsOf(dataset), ...(made && { split: made.summary }), notes } };
}

interface Links {
  sources: Int32Array;
  targets: Int32Array;
  time: number;
  ranks: readonly number[];
  scores: Float32Array;
}

/** An event for each link, whose two features are its rank and its score. */
export function linkedAs(source: EventDataset, { sources, targets, time, ranks, scores }: Links): Derived {
  const { rowCount, ids, features, firstItem, dated } = source;
  const values = Float32Array.from(ranks.flatMap((rank, i) => [rank, scores[i]!]));
  const dataset: Dataset = {
    kind: 'events',
    rowCount,
    ids,
    features,
    firstItem,
    dated,
    splits: [],
    sources,
    targets,
    times: new Float64Array(sources.length).fill(time),
    eventFeatures: { layout: 'dense', width: 2, values, scale: 1 },
  };
  return {
    dataset,
    summary: { ...countsOf(dataset), notes: ["An event's features are its rank and its score."] },
  };
}
