/** The tasks whose answers are a dataset's labels. */
import { type EventLabels, partOf } from '#data';
import { rowsAt } from '#graph';
import { full, scope, type Tensor, tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { History } from './history.ts';
import type { Slice } from './sequence.ts';
import type { Examples, Targets } from './targets.ts';

/** Leaves out those whose class is -1. */
function labelled({ nodes, partners, truth }: Examples): Examples {
  const picks = truth.gt(-1).positions();
  return {
    nodes: rowsAt(nodes, picks),
    partners: partners && rowsAt(partners, picks),
    truth: rowsAt(truth, picks).cast('int64'),
  };
}

/** Gives the labels on each snapshot's events, with those numbered within the snapshot. */
function labelsBySnapshot(
  { events, nodes, values }: EventLabels,
  slices: readonly Slice[],
): (index: number) => Record<'events' | 'nodes' | 'values', Tensor> {
  const firstEvents = Int32Array.from(slices, (slice) => slice.firstEvent!);
  const starts = scope(() => tensor(events).searchsorted(tensor(firstEvents)).toArray());
  return (index) => {
    const within = (all: Int32Array): Tensor => tensor(all.subarray(starts[index], starts[index + 1]));
    return { events: within(events).sub(firstEvents[index]!), nodes: within(nodes), values: within(values) };
  };
}

interface EdgeClasses {
  outputs: readonly string[];
  /** A class or -1 for those of a snapshot's edges that start at an own node, which lie at `positions`. */
  classesOf(index: number, positions: Tensor): Tensor;
}

/** An event whose feature is 0 has no label. */
function signsOf({ sequence: { dataset }, edges, peers }: History, column: number | null): EdgeClasses {
  const features = dataset.kind === 'events' ? (partOf(dataset) ?? dataset).eventFeatures : undefined;
  if (features?.layout !== 'dense') {
    throw new ConfigError(
      column === null
        ? "task is edge_labels, but the dataset's edges have no labels. Add it again with --edge-label-column."
        : `sign_feature is ${column}, but the dataset has no event features. Leave it out.`,
    );
  }
  const { width, values } = features;
  if (column === null ? width > 1 : column >= width) {
    throw new ConfigError(
      `sign_feature is ${column}, and events have ${width} features, numbered from 0. Give the one whose sign is the label.`,
    );
  }
  // A worker has the features of the events that start at its own nodes.
  const starts = [0];
  for (const { sources } of edges) starts.push(starts.at(-1)! + scope(() => peers.ownAmong(sources).numel));
  return {
    outputs: ['negative', 'positive'],
    classesOf(index, { numel }) {
      const rows = tensor(values.subarray(starts[index]! * width, starts[index + 1]! * width), [
        numel,
        width,
      ]);
      const signed = rows.select(1, column ?? 0);
      return signed.gt(0).cast('int32').maskedFill(signed.eq(0), -1);
    },
  };
}

function givenEdgeClasses({ sequence: { dataset, slices } }: History): EdgeClasses | undefined {
  if (dataset.kind === 'snapshots') {
    const outputs = slices[0]!.edgeLabels?.classes;
    return (
      outputs && {
        outputs,
        classesOf: (index, positions) => rowsAt(tensor(slices[index]!.edgeLabels!.values), positions),
      }
    );
  }
  if (!dataset.eventLabels) return undefined;
  const labelsOf = labelsBySnapshot(dataset.eventLabels, slices);
  return {
    outputs: dataset.eventLabels.classes,
    classesOf(index, positions) {
      const { events, values } = labelsOf(index);
      return rowsAt(full([slices[index]!.sources.length], -1, values).putRows_(events, values), positions);
    },
  };
}

export function edgeLabels(history: History, signFeature: number | null): Targets {
  const given = signFeature === null ? givenEdgeClasses(history) : undefined;
  const { outputs, classesOf } = given ?? signsOf(history, signFeature);
  return {
    outputs,
    examples(index) {
      const { sources, targets, positions } = history.edges[index]!;
      const own = history.peers.ownAmong(sources);
      const truth = classesOf(index, rowsAt(positions, own));
      return labelled({ nodes: rowsAt(sources, own), partners: rowsAt(targets, own), truth });
    },
  };
}

export function nodeClasses({ sequence: { dataset, slices }, present, peers }: History): Targets {
  if (dataset.kind === 'events' && dataset.eventLabels) {
    const labelsOf = labelsBySnapshot(dataset.eventLabels, slices);
    return {
      outputs: dataset.eventLabels.classes,
      examples(index) {
        const { nodes, values } = labelsOf(index);
        const own = peers.ownAmong(nodes);
        return labelled({ nodes: rowsAt(nodes, own), truth: rowsAt(values, own) });
      },
    };
  }
  const outputs = slices[0]!.labels?.classes;
  if (!outputs)
    throw new ConfigError("The dataset's nodes have no classes over time. Add it again with labels.");
  return {
    outputs,
    examples(index) {
      const { nodes, positions } = present[index]!;
      return labelled({
        nodes: nodes.members(),
        truth: rowsAt(tensor(slices[index]!.labels!.values), positions),
      });
    },
  };
}
