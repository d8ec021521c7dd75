/** The two building blocks of HGSL. Every graph here is a dense matrix with no negative entry. */
import { cat, linear, type Matrix, Module, scope, SparseMatrix, type Tensor, zeros } from '#tensor';

/** So many columns of a sparse product at a time, because their rows then stay in the processor's cache. */
const CHUNK = 128;
const SMALLEST = 1e-12;

export const toDense = (x: Matrix): Tensor => (x instanceof SparseMatrix ? x.toDense() : x);

/** What to divide by for unit sums. An empty column stays so. */
export const divisors = (sums: Tensor): Tensor => sums.maskedFill(sums.eq(0), 1);

/** Sim(X, Y)_ij = the mean over heads k of cos(w_k * X_i, w_k * Y_j), or 0 where that is below the threshold. */
export class Similarity extends Module {
  /** [heads, width] */
  readonly weight: Tensor;

  constructor(
    width: number,
    heads: number,
    private readonly threshold: number,
  ) {
    super();
    this.weight = zeros([heads, width]).uniform_(0.5, 1.5).requiresGrad_();
  }

  between(x: Tensor, y: Tensor): Tensor {
    return this.cut(linear(this.directions(x).div(this.weight.size(0)), this.directions(y)));
  }

  within(x: Matrix): Tensor {
    if (!(x instanceof SparseMatrix)) return this.between(x, x);
    // With all weights on the sparse side, the dense side needs no gradient.
    const squares = this.weight.pow(2); // [K, D]
    const heads = squares.size(0);
    const scales = x
      .withValues(x.values.pow(2))
      .matmul(squares.transpose(0, 1))
      .clamp(SMALLEST ** 2)
      .rsqrt(); // [N, K]
    const rows = x.entryRows();
    const weighted = Array.from({ length: heads }, (_, k) =>
      x.withValues(
        x.values
          .mul(squares.select(0, k).indexSelect(0, x.columns))
          .mul(scales.select(1, k).indexSelect(0, rows))
          .div(heads),
      ),
    );
    const dense = x.toDense();
    const columns = (first: number): Tensor => {
      const count = Math.min(CHUNK, x.rowCount - first);
      const others = dense.narrow(0, first, count).transpose(0, 1).contiguous(); // [D, count]
      const cosines = weighted.map((head, k) =>
        head.matmul(others).mul(scales.select(1, k).narrow(0, first, count).contiguous()),
      );
      return this.cut(cosines.reduce((sum, each) => sum.add(each)));
    };
    return cat(
      Array.from({ length: Math.ceil(x.rowCount / CHUNK) }, (_, chunk) =>
        scope(() => columns(chunk * CHUNK)),
      ),
      1,
    );
  }

  /** Each head's weighted rows at length 1, side by side: [N, K x D]. */
  private directions(x: Tensor): Tensor {
    const weighted = x.unsqueeze(1).mul(this.weight);
    return weighted
      .mul(
        weighted
          .pow(2)
          .sum(2, true)
          .clamp(SMALLEST ** 2)
          .rsqrt(),
      )
      .flatten(1);
  }

  private cut(cosines: Tensor): Tensor {
    return cosines.maskedFill(cosines.lt(this.threshold), 0);
  }
}

/** Fuse(G_1..G_n) = the sum over c of softmax(psi)_c G_c, with each column of G_c scaled to sum to 1. */
export class Fusion extends Module {
  readonly psi: Tensor;

  constructor(channels: number) {
    super();
    this.psi = zeros([channels]).requiresGrad_();
  }

  /** Each graph is made only when its turn comes, so that few are held at once. */
  forward(graphs: readonly (() => Tensor)[]): Tensor {
    const shares = this.psi.softmax(0);
    const term = (channel: number): Tensor =>
      scope(() => {
        const graph = graphs[channel]!();
        return graph.mul(shares.select(0, channel).div(divisors(graph.sum(0))));
      });
    const fused = term(0);
    for (let channel = 1; channel < graphs.length; channel++) scope(() => void fused.add_(term(channel)));
    return fused;
  }
}
