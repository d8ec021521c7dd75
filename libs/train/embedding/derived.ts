/** A model's embeddings and predictions as datasets, on which further tasks can train. */
import {
  type Dataset,
  type DatasetSummary,
  type DenseFeatures,
  type Edges,
  countsOf,
  heteroDataset,
  labelledAs,
  linkedAs,
  type NodeType,
  parseTime,
  type Rows,
  SPLIT_CODES,
} from '#data';
import { keepGraphProblem } from '#protocol';
import { ConfigError } from '../errors.ts';
import type { EdgeClassPredictions, Embeddings, PartnerPredictions, Predictions } from '../recipe.ts';
import { positionsIn } from '../stored-state.ts';

export interface DerivedDataset {
  dataset: Dataset;
  summary: DatasetSummary;
}

const dense = (width: number, values: Float32Array): DenseFeatures => ({
  layout: 'dense',
  width,
  values,
  scale: 1,
});

function summarized(dataset: Dataset, note: string): DerivedDataset {
  const [first] = dataset.splits;
  const size = (part: keyof typeof SPLIT_CODES): number =>
    first!.filter((code) => code === SPLIT_CODES[part]).length;
  const split = first && {
    train: size('train'),
    val: size('val'),
    test: size('test'),
    origin: 'given' as const,
    count: dataset.splits.length,
  };
  return { dataset, summary: { ...countsOf(dataset), ...(split && { split }), notes: [note] } };
}

/** A table's ids are distinct, and a user and an item may have the same. */
function distinctIds(source: Dataset, ids: readonly string[]): readonly string[] {
  if (source.kind !== 'events' || new Set(ids).size === ids.length) return ids;
  return ids.map((id, row) => `${row < (source.firstItem ?? 0) ? 'user' : 'item'}:${id}`);
}

/** The embedded nodes with their labels and splits, and the embeddings as features: a table, or the whole graph. */
export function embeddingsAsDataset(
  source: Dataset,
  { nodeType, ids, width, values }: Embeddings,
  { keepGraph = false }: { keepGraph?: boolean } = {},
): DerivedDataset {
  const problem = keepGraph && keepGraphProblem(source.kind);
  if (problem) throw new ConfigError(problem);
  // The vectors of a text are those of its words, and not of its documents.
  const nodes: Rows =
    source.kind === 'text'
      ? { rowCount: ids.length, ids, splits: [] }
      : (source.kind === 'hetero' && source.nodeTypes.find(({ name }) => name === nodeType)) || source;
  if (nodes.rowCount !== ids.length) {
    throw new ConfigError(
      `There are ${ids.length} embeddings for ${nodes.rowCount} nodes. Give the dataset that they were made on.`,
    );
  }
  const { rowCount, labels, splits } = nodes;
  const rows = { rowCount, ids: distinctIds(source, ids), labels, splits, features: dense(width, values) };
  const note = `The features${nodeType === undefined ? '' : ` of ${nodeType}`} are embeddings.`;
  if (!keepGraph) return summarized({ kind: 'table', ...rows }, note);
  if (source.kind !== 'hetero') return summarized({ ...source, ...rows, featureNames: undefined }, note);
  const nodeTypes = source.nodeTypes.map((type) =>
    type.name === nodeType ? { name: type.name, ...rows } : type,
  );
  return summarized(heteroDataset(nodeTypes, source.edgeTypes), note);
}

/** The distinct ids as a node type, and each given id's row in it. */
function nodeTypeOf(name: string, given: readonly string[]): [NodeType, Int32Array] {
  const ids = [...new Set(given)];
  const rows = new Map(ids.map((id, row) => [id, row]));
  return [{ name, rowCount: ids.length, ids, splits: [] }, Int32Array.from(given, (id) => rows.get(id)!)];
}

function asGraph(source: Dataset, links: PartnerPredictions | EdgeClassPredictions): DerivedDataset {
  const note = `An edge's weight is its ${links.kind === 'partners' ? 'score' : "label's confidence"}.`;
  const attributes = links.kind === 'partners' ? { weights: links.scores } : edgeClasses(links);
  if (source.kind !== 'hetero' && source.kind !== 'text') {
    const { rowCount, ids, features, labels, splits } = source;
    const edges = { sources: links.rows, targets: links.partnerRows, ...attributes };
    return summarized({ kind: 'graph', rowCount, ids, features, labels, splits, ...edges }, note);
  }
  const [nodes, sources] = nodeTypeOf('node', links.ids);
  const [partners, targets] = nodeTypeOf('partner', links.partners);
  const predicted = {
    source: nodes.name,
    name: 'predicted',
    target: partners.name,
    sources,
    targets,
    ...attributes,
  };
  return summarized(heteroDataset([nodes, partners], [predicted]), note);
}

function edgeClasses({ labels, confidences }: EdgeClassPredictions): Pick<Edges, 'weights' | 'edgeLabels'> {
  const classes = [...new Set(labels)].sort();
  return { weights: confidences, edgeLabels: { classes, values: positionsIn(classes, labels) } };
}

export function predictionsAsDataset(source: Dataset, predictions: Predictions): DerivedDataset {
  if (predictions.kind === 'classes') return labelledAs(source, predictions.rows, predictions.labels);
  if (predictions.kind === 'values') {
    const { ids, values } = predictions;
    const table = {
      kind: 'table',
      rowCount: ids.length,
      ids,
      features: dense(1, values),
      splits: [],
    } as const;
    return summarized(table, "A row's one feature is its predicted value.");
  }
  if (predictions.kind !== 'partners' || source.kind !== 'events' || predictions.time === undefined)
    return asGraph(source, predictions);
  const { rows: sources, partnerRows: targets, time, ranks, scores } = predictions;
  return linkedAs(source, { sources, targets, time: parseTime(time, source.dated), ranks, scores });
}
