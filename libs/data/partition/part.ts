import type { Dataset, Features } from '../dataset.ts';
import { heightOf } from '../features.ts';

/** What one worker holds of a partitioned dataset, beside what all share. Node numbers stay those of the whole. */
export interface Part {
  index: number;
  count: number;
  /** Each node's part. */
  owners: Int32Array;
  /** This part's nodes, ascending. */
  nodes: Int32Array;
  /** A row per node of this part. */
  features?: Features;
  /** A row per event whose source is in this part. */
  eventFeatures?: Features;
  /** Per snapshot, a row per present node of this part. */
  snapshotFeatures?: readonly Features[];
  /** For a graph, where each of this part's edges lies in the whole. */
  edgeIds?: Int32Array;
}

/** A dataset without features, with one part's beside it. A graph has only the edges with an end in that part. */
export type DatasetPart = Dataset & { part: Part };

export const partOf = (dataset: Dataset & { part?: Part }): Part | undefined => dataset.part;

/** How many rows of features it holds, of all kinds. */
export function featureRowsOf({ features, eventFeatures, snapshotFeatures = [] }: Part): number {
  return [features, eventFeatures, ...snapshotFeatures].reduce(
    (sum, each) => sum + (each ? heightOf(each) : 0),
    0,
  );
}

/** The positions from 0 to `count` - 1 that pass a test. */
export function positionsWhere(count: number, passes: (position: number) => boolean): Int32Array {
  return new Int32Array(count).map((_, position) => position).filter(passes);
}
