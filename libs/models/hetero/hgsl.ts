import { z } from 'zod';
import type { HeteroGraph } from '#graph';
import {
  aggregate,
  Arena,
  arange,
  cat,
  Dropout,
  Linear,
  type Matrix,
  Module,
  noGrad,
  ones,
  own,
  scope,
  SparseMatrix,
  type Tensor,
  tensor,
  zeros,
} from '#tensor';
import { defineModel, dropoutRate, width } from '../model.ts';
import { toDense } from './hgsl-similarity.ts';
import { type Ends, type LearnedGraph, type StructureInputs, StructureLearner } from './hgsl-structure.ts';
import { metapathsParam, type TypedSizes, type WholeGraphNetwork } from './typed-network.ts';

/** Of all the dense graphs together. A step that learns them takes about 40 bytes for each. */
const MAX_PAIRS = 400_000_000;

const threshold = (fallback: number, between: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).max(1).default(fallback).describe(`The least similarity that counts between ${between}`);

const Params = z.object({
  hidden: width(64, 'Width of the hidden layer'),
  dropout: dropoutRate(0.5, 'Dropout on the hidden layer'),
  heads: z.int().min(1).max(64).default(2).describe('Weighted cosines that each similarity averages'),
  projection_width: width(16, 'Width of the space in which features of different types are compared'),
  feature_threshold: threshold(0.95, "two types' projected features"),
  propagation_threshold: threshold(0.3, "one type's features"),
  semantic_threshold: threshold(0.85, 'metapath vectors'),
  metapaths: metapathsParam,
  metapath_width: width(64, 'Width of the metapath vectors'),
  metapath_epochs: z
    .int()
    .min(1)
    .max(10_000)
    .default(2)
    .describe('Epochs of metapath2vec, if no from_model brings the vectors'),
  structure_every: z
    .int()
    .min(1)
    .default(20)
    .describe('The graph learns in one of this many steps, and stays as it is in the others'),
});
type Params = z.infer<typeof Params>;

/** [rows, columns], with the number of edges between each pair. */
function adjacency(
  rows: Int32Array,
  columns: Int32Array,
  [height, breadth]: readonly number[],
  device: string,
): SparseMatrix {
  const [sorted, order] = tensor(rows).sort();
  const offsets = sorted.searchsorted(arange(height! + 1)).cast('int32');
  return new SparseMatrix(
    offsets.to(device),
    tensor(columns).indexSelect(0, order).to(device),
    ones([rows.length], { device }),
    breadth!,
  );
}

function requireRoom(relations: readonly Ends[], counts: readonly number[]): void {
  const pairs = relations.reduce((sum, { source, target }) => {
    const [a, b] = [counts[source]!, counts[target]!];
    return sum + a * a + a * b + b * b;
  }, 0);
  if (pairs <= MAX_PAIRS) return;
  throw new RangeError(
    `hgsl would compare ${pairs} pairs of nodes, past its limit of ${MAX_PAIRS}. Use han or rgcn on a graph of this size.`,
  );
}

/** Heterogeneous graph structure learning (Zhao et al., 2021): a two-layer GCN on a graph that is learned with it. */
export class Hgsl extends Module implements WholeGraphNetwork {
  /** Z: for each metapath, a frozen vector for each node, type after type. Fill them before training. */
  readonly vectors: Tensor[];
  readonly structure: StructureLearner;
  /** W1, which types share if their features are equally wide. */
  readonly inputs: Linear[];
  readonly bias: Tensor;
  readonly output: Linear;
  /** Training steps so far. */
  readonly steps = zeros([], { dtype: 'int64' });
  readonly dropout: Dropout;
  readonly #relations: Ends[];
  readonly #counts: number[];
  /** Per node type, the type whose features it has: its own, or if it has none, that of some neighbours. */
  readonly #lenders: number[];
  readonly #inputOf: number[];
  readonly #target: number;

  constructor(
    { nodeTypes, edgeTypes, target, metapaths, outputs }: TypedSizes,
    private readonly params: Params,
  ) {
    super();
    const position = (name: string): number => nodeTypes.findIndex((type) => type.name === name);
    this.#target = position(target);
    this.#counts = nodeTypes.map(({ count }) => count);
    this.#relations = edgeTypes.map((type) => ({
      source: position(type.source),
      target: position(type.target),
    }));
    requireRoom(this.#relations, this.#counts);
    if (metapaths.length === 0)
      throw new RangeError(`No edge type touches ${target}, so hgsl has nothing to learn from. Add one.`);
    this.#lenders = nodeTypes.map(({ featureless }, type) => {
      const neighbors = this.#relations.flatMap((ends) =>
        ends.source === type ? [ends.target] : ends.target === type ? [ends.source] : [],
      );
      return (featureless ? neighbors.find((other) => !nodeTypes[other]!.featureless) : undefined) ?? type;
    });
    const widths = this.#lenders.map((lender) => nodeTypes[lender]!.inputs);
    const spaces = this.#lenders.map((lender, type) =>
      nodeTypes[lender]!.featureless ? nodeTypes[type]!.name : widths[type],
    );
    const distinct = [...new Set(spaces)];
    this.#inputOf = spaces.map((space) => distinct.indexOf(space));

    const nodeCount = this.#counts.reduce((sum, count) => sum + count);
    this.vectors = metapaths.map(() => zeros([nodeCount, params.metapath_width]));
    this.structure = new StructureLearner(this.#relations, widths, metapaths.length, params);
    this.inputs = distinct.map(
      (space) => new Linear(widths[spaces.indexOf(space)]!, params.hidden, { bias: false }),
    );
    this.bias = zeros([params.hidden]).requiresGrad_();
    this.dropout = new Dropout(params.dropout);
    this.output = new Linear(params.hidden, outputs);
  }

  connect(graph: HeteroGraph, features: Matrix[], device: string): ReturnType<WholeGraphNetwork['connect']> {
    const adjacencies = graph.edgeTypes.map(({ sources, targets }, relation) => {
      const shape = [
        this.#counts[this.#relations[relation]!.source]!,
        this.#counts[this.#relations[relation]!.target]!,
      ];
      return {
        forward: adjacency(sources, targets, shape, device),
        backward: adjacency(targets, sources, shape.toReversed(), device),
      };
    });
    const inputs: StructureInputs = {
      adjacencies,
      features: this.#lenders.map((lender, type) =>
        lender === type
          ? features[type]!
          : scope(() => this.neighborMeans(type, lender, features[lender]!, adjacencies)),
      ),
      vectors: this.vectors.map((all) => all.split(this.#counts)),
    };
    const settled = this.remembered(inputs);
    const embeddings = (): Tensor => {
      const learns =
        this.training && this.steps.copy_(this.steps.add(1)).item() % this.params.structure_every === 0;
      return this.convolve(learns ? this.structure.forward(inputs) : settled(), inputs.features);
    };
    return { embeddings, logits: () => this.output.forward(embeddings()) };
  }

  /** The target type's rows of G dropout(ReLU(G F W1 + b1)). */
  private convolve(graph: LearnedGraph, features: readonly Matrix[]): Tensor {
    const { hidden } = this.params;
    const [projected, activated]: [Tensor[], Tensor[]] = [[], []];
    const project = (type: number): Tensor =>
      (projected[type] ??= this.inputs[this.#inputOf[type]!]!.forward(features[type]!));
    const activate = (type: number): Tensor =>
      (activated[type] ??= this.dropout.forward(graph.multiply(type, hidden, project).add(this.bias).relu()));
    return graph.multiply(this.#target, hidden, activate);
  }

  private neighborMeans(
    type: number,
    lender: number,
    features: Matrix,
    adjacencies: StructureInputs['adjacencies'],
  ): Tensor {
    const relation = this.#relations.findIndex(
      ({ source, target }) =>
        (source === type && target === lender) || (source === lender && target === type),
    );
    const { offsets, columns } =
      adjacencies[relation]![this.#relations[relation]!.source === type ? 'forward' : 'backward'];
    return aggregate(toDense(features), { offsets, sources: columns }, { reduce: 'mean' });
  }

  /** The graph without gradients. It costs far more than all else, so it is kept until what it was made from changes. */
  private remembered(inputs: StructureInputs): () => LearnedGraph {
    const arena = new Arena();
    own(arena);
    const origin = (): Tensor =>
      cat([...this.structure.parameters(), ...this.vectors].map((part) => part.detach().flatten()));
    let kept: { origin: Tensor; graph: LearnedGraph } | undefined;
    return () => {
      const known = kept;
      if (known && scope(() => origin().eq(known.origin).eq(0).sum().item() === 0)) return known.graph;
      kept = undefined;
      arena.dispose();
      kept = arena.run(() =>
        noGrad(() => ({ origin: scope(origin), graph: this.structure.forward(inputs) })),
      );
      return kept.graph;
    };
  }
}

export const hgsl = defineModel({
  description: 'A GCN on a graph that it learns from features, metapath vectors and the given edges',
  params: Params,
  training: { epochs: 100, patience: 30, lr: 0.03, weight_decay: 5e-5, batch_size: 512 },
  build: (params, sizes: TypedSizes) => new Hgsl(sizes, params),
});
