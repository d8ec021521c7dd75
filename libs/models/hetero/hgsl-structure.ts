/** The graph that HGSL learns. */
import { Linear, type Matrix, Module, scope, type SparseMatrix, type Tensor, zeros } from '#tensor';
import { divisors, Fusion, Similarity } from './hgsl-similarity.ts';

/** An edge type, with its node types as positions. */
export interface Ends {
  source: number;
  target: number;
}

export interface StructureInputs {
  /** F, per node type. */
  features: readonly Matrix[];
  /** Z, per metapath and node type. */
  vectors: readonly (readonly Tensor[])[];
  /** Per edge type: A as [sources, targets], and its transpose. */
  adjacencies: readonly { forward: SparseMatrix; backward: SparseMatrix }[];
}

export interface StructureOptions {
  heads: number;
  projection_width: number;
  metapath_width: number;
  feature_threshold: number;
  propagation_threshold: number;
  semantic_threshold: number;
}

/** G = colnorm(M + transpose(M)), kept as the blocks of M, one for each edge type. */
export class LearnedGraph {
  /** Per node type, its columns' sums as [nodes, 1]. */
  readonly sums: Tensor[];

  constructor(
    private readonly relations: readonly Ends[],
    readonly blocks: readonly Tensor[],
    counts: readonly number[],
  ) {
    this.sums = counts.map((count, type) =>
      scope(() =>
        divisors(this.sumOverBlocks(type, zeros([count], blocks[0]), (rows) => rows.sum(1))).unsqueeze(1),
      ),
    );
  }

  /** One node type's rows of G X. `x` gives a type's rows of X, which are `width` wide. */
  multiply(type: number, width: number, x: (type: number) => Tensor): Tensor {
    const none = zeros([this.sums[type]!.size(0), width], this.sums[type]);
    return this.sumOverBlocks(type, none, (rows, other) => rows.matmul(x(other).div(this.sums[other]!)));
  }

  private sumOverBlocks(type: number, start: Tensor, term: (rows: Tensor, other: number) => Tensor): Tensor {
    return this.relations.reduce((sum, { source, target }, relation) => {
      const block = this.blocks[relation]!;
      const withOutgoing = source === type ? sum.add(term(block, target)) : sum;
      return target === type ? withOutgoing.add(term(block.transpose(0, 1), source)) : withOutgoing;
    }, start);
  }
}

/** Learns one edge type's block of M. */
class RelationLearner extends Module {
  readonly projected: Similarity;
  readonly sources: Similarity;
  readonly targets: Similarity;
  readonly semantic: Similarity[];
  readonly featureFusion = new Fusion(3);
  readonly semanticFusion: Fusion;
  readonly fusion = new Fusion(3);

  constructor(
    private readonly ends: Ends,
    widths: readonly number[],
    metapaths: number,
    options: StructureOptions,
  ) {
    super();
    const { heads } = options;
    this.projected = new Similarity(options.projection_width, heads, options.feature_threshold);
    this.sources = new Similarity(widths[ends.source]!, heads, options.propagation_threshold);
    this.targets = new Similarity(widths[ends.target]!, heads, options.propagation_threshold);
    this.semantic = Array.from(
      { length: metapaths },
      () => new Similarity(options.metapath_width, heads, options.semantic_threshold),
    );
    this.semanticFusion = new Fusion(metapaths);
  }

  forward(
    { features, vectors }: StructureInputs,
    projected: readonly Tensor[],
    { forward, backward }: StructureInputs['adjacencies'][number],
  ): Tensor {
    const { source: a, target: b } = this.ends;
    const feature = (): Tensor =>
      this.featureFusion.forward([
        () => this.projected.between(projected[a]!, projected[b]!),
        // Sim(F_a, F_a) is symmetric, so its product with A is the transpose of this one.
        () => backward.matmul(this.sources.within(features[a]!)).transpose(0, 1).contiguous(),
        () => forward.matmul(this.targets.within(features[b]!)),
      ]);
    const semantic = (): Tensor =>
      this.semanticFusion.forward(vectors.map((z, path) => () => this.semantic[path]!.between(z[a]!, z[b]!)));
    return this.fusion.forward([feature, semantic, () => forward.toDense()]);
  }
}

export class StructureLearner extends Module {
  readonly projections: Linear[];
  readonly learners: RelationLearner[];

  constructor(
    private readonly relations: readonly Ends[],
    widths: readonly number[],
    metapaths: number,
    options: StructureOptions,
  ) {
    super();
    this.projections = widths.map((width) => new Linear(width, options.projection_width));
    this.learners = relations.map((ends) => new RelationLearner(ends, widths, metapaths, options));
  }

  forward(inputs: StructureInputs): LearnedGraph {
    const projected = this.projections.map((projection, type) =>
      projection.forward(inputs.features[type]!).relu(),
    );
    const blocks = this.learners.map((learner, relation) =>
      scope(() => learner.forward(inputs, projected, inputs.adjacencies[relation]!)),
    );
    return new LearnedGraph(
      this.relations,
      blocks,
      projected.map((rows) => rows.size(0)),
    );
  }
}
