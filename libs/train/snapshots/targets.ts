/** What a snapshot model is asked: the examples of each snapshot, with their answers. */

import { countDegrees, distinctPositions, keyedDraws, NodeRows, pairKeys, rowsAt } from '#graph';
import { arange, cat, full, stack, type Tensor, tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { History } from './history.ts';
import { edgeLabels, nodeClasses } from './labels.ts';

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
        nodes: sources
          .expand(negatives + 1, picks.numel)
          .flatten()
          .contiguous(),
        partners: cat([targets, drawn]),
        truth: arange(picks.numel + drawn.numel)
          .lt(picks.numel)
          .cast('int64'),
      };
    },
    guess(index, { nodes, partners }) {
      const degrees = countDegrees(history.recentEdges(index - 1, RECENT_SNAPSHOTS), peers);
      // One is added, so that an idle source does not make all of its destinations alike.
      const factor = (rows: Tensor): Tensor => rows.sum(1).add(1);
      const product = factor(degrees.at(nodes)).mul(factor(peers.fetch(degrees, partners!)));
      // As logits: a link is the likelier class from a product of 4, which two ends with one edge each reach.
      return stack([full(product.shape, 3.5), product], 1).log();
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
      const last = NodeRows.ofMembers(history.present[index - 1]!.nodes, history.valuesOf(index - 1)).at(
        nodes,
      );
      return last.maskedFill(last.eq(last).eq(0), 0);
    },
  };
}

export function targetsOf(task: Task, history: History, signFeature: number | null): Targets {
  if (task === 'links') return links(history);
  if (task === 'edge_labels') return edgeLabels(history, signFeature);
  return task === 'classes' ? nodeClasses(history) : nodeValues(history);
}
