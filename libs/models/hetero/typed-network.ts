import { z } from 'zod';
import type { HeteroGraph, Relation, TypedBlock } from '#graph';
import { Dropout, type Linear, type Matrix, Module, type Tensor } from '#tensor';

/** What a heterogeneous graph decides about a network. */
export interface TypedSizes {
  /** A type without features has a one-hot input per node, so a first layer learns a vector for each. */
  nodeTypes: readonly { name: string; count: number; inputs: number; featureless: boolean }[];
  edgeTypes: readonly Relation[];
  /** The node type that is predicted for. */
  target: string;
  metapaths: readonly string[];
  outputs: number;
}

/** Gives a node type's rows, by the type's position. Only what is asked for is computed. */
export type RowsByType<Rows = Matrix> = (type: number) => Rows;

export interface TypedLayer extends Module {
  /** A row for each of the block's targets of one type. `x` has a row per source. */
  forward(block: TypedBlock, x: RowsByType, type: number): Tensor;
  /** A last step that looks at all of those rows together. */
  combine?(rows: Tensor): Tensor;
}

/** A network that has no layers to sample for, and always reads all of a graph. */
export interface WholeGraphNetwork extends Module {
  /** `features` has all rows of each node type. The results have all rows of the target type. */
  connect(graph: HeteroGraph, features: Matrix[], device: string): { logits(): Tensor; embeddings(): Tensor };
}

export const metapathsParam = z
  .array(z.string().min(1).max(1000))
  .max(32)
  .default([])
  .describe('Such as paper-author-paper. If none is given, the shortest round trips from the labelled type');

/** The edge types that end at a node type, each with its position and that of its source type. */
export function incomingTypes({
  nodeTypes,
  edgeTypes,
}: Pick<TypedSizes, 'edgeTypes'> & { nodeTypes: readonly { name: string }[] }): {
  edgeType: number;
  sourceType: number;
}[][] {
  return nodeTypes.map(({ name }) =>
    edgeTypes.flatMap(({ source, target }, edgeType) =>
      target === name ? [{ edgeType, sourceType: nodeTypes.findIndex((type) => type.name === source) }] : [],
    ),
  );
}

function onceEach<Rows>(compute: RowsByType<Rows>): RowsByType<Rows> {
  const known: Rows[] = [];
  return (type) => (known[type] ??= compute(type));
}

export interface TypedNetworkOptions {
  dropout: number;
  inputDropout: number;
  /** One per node type, for layers that need all types equally wide. */
  projections?: Linear[];
  /** Follows the last layer. With it, the layers activate their own outputs. */
  head?: Linear;
}

/** Typed layers in a row, with dropout before each and ReLU between. */
export class TypedNetwork extends Module {
  private readonly projections: Linear[] | undefined;
  private readonly head: Linear | undefined;
  private readonly dropout: Dropout;
  private readonly inputDropout: Dropout;

  constructor(
    readonly layers: readonly TypedLayer[],
    options: TypedNetworkOptions,
  ) {
    super();
    this.projections = options.projections;
    this.head = options.head;
    this.dropout = new Dropout(options.dropout);
    this.inputDropout = new Dropout(options.inputDropout);
  }

  /** How many layers make a node's embedding, which is what the part that gives the outputs reads. */
  get embeddingDepth(): number {
    return this.head ? this.layers.length : Math.max(this.layers.length - 1, 1);
  }

  /** `blocks` has one entry per layer, and `x` a row per source of the first. */
  forward(blocks: readonly TypedBlock[], x: RowsByType): RowsByType<Tensor> {
    if (blocks.length !== this.layers.length) {
      throw new RangeError(
        `There are ${blocks.length} blocks for ${this.layers.length} layers. Sample a hop per layer.`,
      );
    }
    const h = this.hidden(blocks, x);
    return (type) => this.output(h(type));
  }

  /** The rows after the first layers, one for each of `blocks`. */
  hidden(blocks: readonly TypedBlock[], x: RowsByType): RowsByType<Tensor> {
    const last = blocks.length - 1;
    const pass = this.passMessages(last, blocks[last]!, last === 0 ? x : this.hidden(blocks.slice(0, -1), x));
    return onceEach((type) => this.finishLayer(last, pass(type)));
  }

  /** The part of a layer that gives the same rows however its targets are batched. */
  passMessages(index: number, block: TypedBlock, x: RowsByType): RowsByType<Tensor> {
    const inputs = onceEach((type) => {
      if (index > 0) return this.dropout.forward(x(type));
      const dropped = this.inputDropout.forward(x(type));
      return this.projections?.[type]!.forward(dropped) ?? dropped;
    });
    return (type) => this.layers[index]!.forward(block, inputs, type);
  }

  /** The rest of it, on all of a type's rows. */
  finishLayer(index: number, rows: Tensor): Tensor {
    const h = this.layers[index]!.combine?.(rows) ?? rows;
    return this.head || index === this.layers.length - 1 ? h : h.relu();
  }

  output(lastRows: Tensor): Tensor {
    return this.head?.forward(lastRows) ?? lastRows;
  }
}
