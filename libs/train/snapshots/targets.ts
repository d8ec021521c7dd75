/** What a snapshot model is asked: the examples of each snapshot, with their answers. */
import type { EventDataset } from '#data';
import { countDegrees, distinctPositions, fetchRows, keyedDraws, NodeRows, pairKeys, rowsAt } from '#graph';
import { arange, call, cat, full, stack, type Tensor, tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { History } from './history.ts';

export const TASKS = ['links', 'edge_labels', 'classes', 'values'] as const;
export type Task = (typeof TASKS)[number];

/** On the CPU. `nodes` are this worker's own. */
export interface Examples {
  nodes: Tensor;
  partners?: Tensor;
  /** A class's position as int64, or a value. */
  truth: Tensor;
}

/** How negative links are drawn. */
export interface Draw {
  seed: number;
  negatives: number;
}

export interface Targets {
  /** The name of each of the model's outputs. */
  outputs: readonly string[];
  examples(index: number, draw: Draw): Examples;
  /** A guess that needs no training, if there is a better one than a constant: a row of outputs per example. */
  guess?(index: number, examples: Examples): Tensor;
}

export const scoresPairs = (task: Task): boolean => task === 'links' || task === 'edge_labels';

/** How many snapshots lie from the last that the model reads to the one that it is asked about. */
export const horizonOf = (task: Task): number => (task === 'links' || task === 'values' ? 1 : 0);

export const RECENT_SNAPSHOTS = 10;

/** The nodes that a link of a snapshot can lead to. */
export function destinationsOf({ sequence }: History, index: number): Tensor {
  const { dataset, slices } = sequence;
  const listed = slices[index]?.nodes;
  if (listed) return tensor(listed);
  const first = (dataset.kind === 'events' && dataset.firstItem) || 0;
  return arange(dataset.rowCount - first).add(first);
}

/** Each distinct link of a snapshot, and negatives that keep its source and draw a destination. */
function links(history: History): Targets {
  const { peers } = history;
  return {
    outputs: ['no-link', 'link'],
    examples(index, { seed, negatives }) {
      const edges = history.edges[index]!;
      const distinct = distinctPositions(pairKeys(edges.sources, edges.targets));
      const picks = rowsAt(distinct, peers.ownAmong(rowsAt(edges.sources, distinct)));
      const [sources, targets] = [rowsAt(edges.sources, picks), rowsAt(edges.targets, picks)];
      const destinations = destinationsOf(history, index);
      const keys = [sources, targets, full([], index, sources), arange(negatives).unsqueeze(1)] as const;
      const drawn = rowsAt(destinations, keyedDraws(seed, keys, Math.max(destinations.numel, 1)).flatten());
      return {
        nodes: sources.expand(negatives + 1, picks.numel).flatten().contiguous(),
        partners: cat([targets, drawn]),
        truth: arange(picks.numel + drawn.numel).lt(picks.numel).cast('int64'),
      };
    },
    guess(index, { nodes, partners }) {
      const degrees = countDegrees(history.recentEdges(index - 1, RECENT_SNAPSHOTS), peers);
      const product = degrees.at(nodes).sum(1).mul(fetchRows(peers, degrees, partners!).sum(1));
      // As logits: a link is the likelier class once both ends have been active.
      return stack([full(product.shape, 0.5), call('aten::log1p', product)], 1);
    },
  };
}

/** Those examples whose class is not -1. */
function labelled({ nodes, partners, truth }: Examples, among: Tensor): Examples {
  const picks = rowsAt(among, rowsAt(truth, among).gt(-1).positions());
  return {
    nodes: rowsAt(nodes, picks),
    partners: partners && rowsAt(partners, picks),
    truth: rowsAt(truth, picks).cast('int64'),
  };
}

/** The labels on the events from `start` up to `end`. */
function eventLabelsWithin(
  { events, nodes, values }: NonNullable<EventDataset['eventLabels']>,
  [start, end]: [number, number],
): Record<'events' | 'nodes' | 'values', Tensor> {
  const range = [start, end].map((event) => firstAtLeast(events, event)) as [number, number];
  return {
    events: tensor(events.subarray(...range)).sub(start),
    nodes: tensor(nodes.subarray(...range)),
    values: tensor(values.subarray(...range)),
  };
}

function firstAtLeast(ascending: Int32Array, value: number): number {
  let [low, high] = [0, ascending.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The classes of edges, and for each snapshot a class or -1 per edge. */
function edgeClasses(history: History, column: number | null): { outputs: readonly string[]; of(index: number): Tensor } {
  const { dataset, slices } = history.sequence;
  if (dataset.kind === 'snapshots') {
    const outputs = slices[0]!.edgeLabels?.classes;
    if (column === null && outputs) return { outputs, of: (index) => tensor(slices[index]!.edgeLabels!.values) };
    throw new ConfigError(
      column === null
        ? "task is edge_labels, but the dataset's edges have no labels. Add it again with them."
        : `sign_feature is ${column}, but only events have such features. Leave it out.`,
    );
  }
  const { eventLabels } = dataset;
  if (column === null && eventLabels) {
    return {
      outputs: eventLabels.classes,
      of(index) {
        const { events, values } = eventLabelsWithin(eventLabels, slices[index]!.events!);
        return full([slices[index]!.sources.length], -1, values).putRows_(events, values);
      },
    };
  }
  const features = dataset.eventFeatures;
  const width = features?.width ?? 0;
  const chosen = column ?? 0;
  if (!features || chosen >= width || (column === null && width > 1)) {
    throw new ConfigError(
      width === 0
        ? 'task is edge_labels, but the events have neither labels nor features. Add the dataset again with either.'
        : `sign_feature is ${column}, and events have ${width} features, numbered from 0. Give the one whose sign is the label.`,
    );
  }
  return {
    outputs: ['negative', 'positive'],
    of(index) {
      const [start, end] = slices[index]!.events!;
      const rows = tensor(features.values.subarray(start * width, end * width), [end - start, width]);
      const signed = rows.select(1, chosen);
      return signed.gt(0).cast('int32').maskedFill(signed.eq(0), -1);
    },
  };
}

function edgeLabels(history: History, column: number | null): Targets {
  const { outputs, of } = edgeClasses(history, column);
  return {
    outputs,
    examples(index) {
      const { sources, targets, positions } = history.edges[index]!;
      const truth = rowsAt(of(index), positions);
      return labelled({ nodes: sources, partners: targets, truth }, history.peers.ownAmong(sources));
    },
  };
}

function nodeClasses({ sequence, present, peers }: History): Targets {
  const { dataset, slices } = sequence;
  const eventLabels = dataset.kind === 'events' ? dataset.eventLabels : undefined;
  const outputs = (eventLabels ?? slices[0]!.labels)?.classes;
  if (!outputs) {
    throw new ConfigError("The dataset has no classes for its nodes over time. Add it again with labels.");
  }
  return {
    outputs,
    examples(index) {
      if (eventLabels) {
        const { nodes, values } = eventLabelsWithin(eventLabels, slices[index]!.events!);
        return labelled({ nodes, truth: values }, peers.ownAmong(nodes));
      }
      const { nodes, positions } = present[index]!;
      const truth = rowsAt(tensor(slices[index]!.labels!.values), positions);
      return labelled({ nodes: nodes.members(), truth }, arange(truth.numel));
    },
  };
}

function nodeValues(history: History): Targets {
  if (!history.sequence.slices[0]!.values) {
    throw new ConfigError("task is values, but the dataset's nodes have none. Use snapshots with values.");
  }
  return {
    outputs: ['value'],
    examples(index) {
      const values = history.valuesOf(index).flatten();
      const known = values.eq(values).positions();
      return { nodes: rowsAt(history.present[index]!.nodes.members(), known), truth: rowsAt(values, known) };
    },
    guess(index, { nodes }) {
      const last = NodeRows.ofMembers(history.present[index - 1]!.nodes, history.valuesOf(index - 1)).at(nodes);
      return last.maskedFill(last.eq(last).eq(0), 0);
    },
  };
}

export function targetsOf(task: Task, history: History, signFeature: number | null): Targets {
  if (task === 'links') return links(history);
  if (task === 'edge_labels') return edgeLabels(history, signFeature);
  return task === 'classes' ? nodeClasses(history) : nodeValues(history);
}
