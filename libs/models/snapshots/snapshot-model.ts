import { z } from 'zod';
import { NodeRows, type Peers, type SnapshotWindow } from '#graph';
import { cat, Linear, Module, type Tensor } from '#tensor';
import type { Sizes, TrainingDefaults } from '../model.ts';

const MAX_WINDOW = 1000;

export interface SnapshotEncoder extends Module {
  readonly width: number;
  /** The embedding of each of the window's nodes after its last snapshot. */
  forward(window: SnapshotWindow): Tensor;
}

export const windowLength = (fallback: number): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MAX_WINDOW).default(fallback).describe('How many snapshots each prediction reads');

/** A step is over `batch_size` windows. */
export const SNAPSHOT_TRAINING: TrainingDefaults = {
  epochs: 50,
  patience: 8,
  lr: 0.005,
  weight_decay: 0,
  batch_size: 4,
};

interface HeadShape extends Sizes {
  /** Whether it scores pairs of nodes. */
  pairs: boolean;
  /** Whether a node's inputs in the last snapshot are joined to its embedding. */
  skip: boolean;
}

/** An encoder with a head of two layers: on z for a node, and on [z_u, z_v, z_u * z_v] for a pair. */
export class SnapshotNetwork extends Module {
  readonly hidden: Linear;
  readonly output: Linear;
  /** Of an embedding. */
  readonly width: number;
  private readonly skip: boolean;

  constructor(
    readonly encoder: SnapshotEncoder,
    { inputs, outputs, pairs, skip }: HeadShape,
  ) {
    super();
    this.skip = skip;
    this.width = encoder.width + (skip ? inputs : 0);
    this.hidden = new Linear(this.width * (pairs ? 3 : 1), encoder.width);
    this.output = new Linear(encoder.width, outputs);
  }

  embed(window: SnapshotWindow): NodeRows {
    const z = this.encoder.forward(window);
    const { nodes, last } = window;
    return new NodeRows(nodes, this.skip ? cat([z, last.spread(last.features)], 1) : z);
  }

  /** `nodes` are this worker's own. Their `partners` may be anyone's. */
  forward(
    embedded: NodeRows,
    { nodes, partners }: { nodes: Tensor; partners?: Tensor },
    peers: Peers,
  ): Tensor {
    const u = embedded.at(nodes);
    const v = partners && peers.fetch(embedded, partners);
    return this.output.forward(this.hidden.forward(v ? cat([u, v, u.mul(v)], 1) : u).relu());
  }
}
