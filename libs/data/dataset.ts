/** Datasets in memory: what every reader produces and every recipe consumes. */

/** The user's own name for each row: as written in their file, or the row numbers from 0 if it had none. */
export type RowIds = readonly string[] | 'row-numbers';

export interface DenseFeatures {
  layout: 'dense';
  width: number;
  /** Row-major. */
  values: Float32Array | Uint8Array;
  /** What to multiply stored values by: 1/255 for pixels kept as bytes, else 1. */
  scale: number;
}

/** Compressed sparse rows. Within a row, columns ascend and are distinct. */
export interface SparseFeatures {
  layout: 'sparse';
  width: number;
  offsets: Int32Array;
  columns: Int32Array;
  values: Float32Array;
}

export type Features = DenseFeatures | SparseFeatures;

export interface Labels {
  /** The user's name for each class. */
  classes: readonly string[];
  /** A position in `classes` per row, or -1 where the row has no label. */
  values: Int32Array;
}

/** A split holds one of these codes per row. Only labelled rows are in a part. */
export const SPLIT_CODES = { none: 0, train: 1, val: 2, test: 3 } as const;

/** What graphs and tables share: a graph's rows are its nodes. */
export interface Rows {
  rowCount: number;
  ids: RowIds;
  features?: Features;
  labels?: Labels;
  /** Alternative splits, the default first. Labelled data has at least one, with all three parts. */
  splits: readonly Uint8Array[];
}

export interface TableDataset extends Rows {
  kind: 'table';
}

/** Edges are as the file gave them, so an edge's position is its original id. */
export interface GraphDataset extends Rows {
  kind: 'graph';
  sources: Int32Array;
  targets: Int32Array;
}

export type Dataset = GraphDataset | TableDataset;

/** What was understood of a dataset. It is stored in the dataset's record. */
export type DatasetSummary = {
  /** Graphs only. */
  nodes?: number;
  edges?: number;
  selfLoops?: number;
  duplicateEdges?: number;
  /** Whether every edge is listed in both directions. */
  symmetric?: boolean;
  /** Tables only. */
  rows?: number;
  /** The feature width; absent without features. */
  features?: number;
  /** The number of classes; absent without labels. */
  classes?: number;
  split?: {
    train: number;
    val: number;
    test: number;
    origin: 'given' | 'made' | 'partly-made';
    count: number;
  };
  /** Each guess and choice that the reader made, as a sentence. */
  notes: string[];
};
