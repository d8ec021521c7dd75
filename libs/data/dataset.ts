/** Datasets in memory: what every reader produces and every recipe consumes. */

import type { PartitionSummary } from './partition/summary.ts';

/** The user's own name for each row: as written in their file, or the row numbers from 0 if it had none. */
export type RowIds = readonly string[] | 'row-numbers';

/** Rows that are read from a file when they are asked for, as float32. */
export interface DiskRows {
  /** For messages. */
  name: string;
  rowCount: number;
  width: number;
  read(start: number, count: number): Float32Array;
  pick(rows: Int32Array): Float32Array;
  /** Present if the file holds just these floats from `offset` on, and so can be mapped. A stored dataset's does. */
  file?: { path: string; offset: number };
}

export type ImageShape = { height: number; width: number; channels: number };

export interface DenseFeatures {
  layout: 'dense';
  width: number;
  /** Row-major. */
  values: Float32Array | Uint8Array;
  /** What to multiply stored values by: 1/255 for pixels kept as bytes, else 1. */
  scale: number;
  /** Present if each row is an image, channel by channel and then line by line. */
  image?: ImageShape;
  /** Present if they are large. Touching `values` then reads them all into memory. */
  disk?: DiskRows;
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

/** What all datasets share. The rows of a graph or of events are its nodes. */
export interface Rows {
  rowCount: number;
  ids: RowIds;
  features?: Features;
  /** From a file's header. They reach the summary, and not the stored form. */
  featureNames?: readonly string[];
  labels?: Labels;
  /** Alternative splits, the default first. Labelled data has at least one, with all three parts. */
  splits: readonly Uint8Array[];
}

export interface TableDataset extends Rows {
  kind: 'table';
}

/** Edges are as the file gave them, so an edge's position is its original id. */
export interface Edges {
  sources: Int32Array;
  targets: Int32Array;
  /** One per edge. They are finite, and may be zero or negative. */
  weights?: Float32Array;
  /** One per edge. */
  edgeLabels?: Labels;
}

export interface GraphDataset extends Rows, Edges {
  kind: 'graph';
}

export interface NodeType extends Rows {
  name: string;
}

/** Its ends are numbered within the node types `source` and `target`. */
export interface EdgeType extends Edges {
  source: string;
  name: string;
  target: string;
  /** A row per edge. */
  features?: Features;
}

/** Its own rows are those of its main node type: the first with labels, or else the first. Make one with `heteroDataset`. */
export interface HeteroDataset extends Rows {
  kind: 'hetero';
  nodeTypes: readonly NodeType[];
  edgeTypes: readonly EdgeType[];
}

/** Edges join rows of the dataset. `features`, `labels` and `values` have a row per present node. */
export interface Snapshot extends Edges {
  time: number;
  /** The rows that are present, ascending. All by default. */
  nodes?: Int32Array;
  features?: Features;
  labels?: Labels;
  /** A signal, or a target for regression. */
  values?: Float32Array;
}

/**
 * A graph at ascending times. All snapshots have the same attributes, widths and classes, and if the graph never
 * changes they share its arrays. Its rows are all nodes that ever occur, and have no labels or splits.
 */
export interface SnapshotDataset extends Rows {
  kind: 'snapshots';
  snapshots: readonly Snapshot[];
}

/** A class for one end of some events, such as whether the user was banned. */
export interface EventLabels {
  classes: readonly string[];
  /** Per label, the position of its event. They never descend. */
  events: Int32Array;
  /** Per label, the end of that event which it describes. */
  nodes: Int32Array;
  /** Per label, a position in `classes`. */
  values: Int32Array;
}

/** Timed edges, stably sorted by time, so an event's position is its id. Its rows are its nodes. */
export interface EventDataset extends Rows {
  kind: 'events';
  sources: Int32Array;
  targets: Int32Array;
  times: Float64Array;
  /** Whether the file wrote dates, which became seconds since 1970 in UTC. */
  dated: boolean;
  /** Set where users and items are numbered separately: items are the rows from this one on, and an id may occur on both sides. */
  firstItem?: number;
  /** A float32 row per event. */
  eventFeatures?: DenseFeatures;
  eventLabels?: EventLabels;
}

/** Document i is the UTF-8 in `text` from `offsets[i]` to `offsets[i + 1]`. */
export interface Documents {
  text: Uint8Array;
  offsets: Int32Array;
}

export interface AnalogySection {
  name: string;
  /** The first word is to the second as the third is to the fourth. In the case that the file wrote. */
  questions: readonly (readonly [string, string, string, string])[];
}

/** Its rows are documents. Without labels it may still have a split: the one that its files gave. */
export interface TextDataset extends Rows, Documents {
  kind: 'text';
  analogies?: readonly AnalogySection[];
}

export type Dataset =
  GraphDataset | TableDataset | EventDataset | HeteroDataset | SnapshotDataset | TextDataset;

export type SplitSummary = {
  train: number;
  val: number;
  test: number;
  origin: 'given' | 'made' | 'partly-made';
  count: number;
};

export type NodeTypeSummary = { name: string; nodes: number; features?: number; classes?: number };

export type EdgeTypeSummary = {
  source: string;
  name: string;
  target: string;
  edges: number;
  selfLoops?: number;
  duplicateEdges?: number;
  weighted?: true;
  features?: number;
  edgeClasses?: number;
};

/** What was understood of a dataset. It is stored in the dataset's record. */
export type DatasetSummary = {
  /** All but tables and text. */
  nodes?: number;
  /** The number of edges, of all types or in all snapshots, or of events. */
  edges?: number;
  /** Graphs and events. A duplicate event also has the same time. */
  selfLoops?: number;
  duplicateEdges?: number;
  /** Whether every edge is listed in both directions. */
  symmetric?: boolean;
  /** Graphs and snapshots: present if edges have weights. */
  weighted?: true;
  /** Graphs and snapshots: the number of classes of edges. */
  edgeClasses?: number;
  /** Heterogeneous graphs only. `features`, `classes` and `split` are those of `mainType`. */
  nodeTypes?: NodeTypeSummary[];
  edgeTypes?: EdgeTypeSummary[];
  mainType?: string;
  /** Snapshots only: how many there are. */
  snapshots?: number;
  /** Present if all snapshots have the same edges, which `edges` then counts once. */
  staticGraph?: true;
  /** Present if the snapshots' nodes have values. */
  values?: true;
  /** Events and snapshots. */
  firstTime?: number;
  lastTime?: number;
  /** Present if the times are dates. */
  dated?: true;
  /** How many of the nodes are items, where users and items are numbered separately. */
  items?: number;
  /** The width of the events' features. */
  eventFeatures?: number;
  /** The number of labels on events, or on the nodes of all snapshots. */
  labelled?: number;
  /** Tables, and the documents of text. */
  rows?: number;
  /** Text only. Words are what white space separates. */
  words?: number;
  characters?: number;
  /** The words in each part of unlabelled text. */
  partWords?: { train: number; val: number; test: number };
  analogies?: { questions: number; sections: number };
  /** The feature width; absent without features. */
  features?: number;
  /** Present if the features are pixels. */
  image?: ImageShape;
  /** The features' columns, if a header gave their names and those are not too long. */
  featureNames?: readonly string[];
  /** The number of classes; absent without labels. */
  classes?: number;
  split?: SplitSummary;
  /** Present if the dataset is stored in parts. */
  partition?: PartitionSummary;
  /** Each guess and choice that the reader made, as a sentence. */
  notes: string[];
};
