import { linearByHead } from './functional.ts';
import { initializers } from './initializers.ts';
import { Dropout, Linear } from './layers.ts';
import { Module } from './module.ts';
import type { Tensor } from './tensor.ts';

/** Projects each head's row of `rows` [N, heads, inputs] by its own share of `weight`'s rows, and joins the heads. */
export function projectHeads(rows: Tensor, weight: Tensor): Tensor {
  const heads = rows.size(1);
  return linearByHead(rows, weight.reshape(heads, weight.size(0) / heads, weight.size(1))).flatten(1);
}

/** Multi-head attention among the K tokens of each of N sequences (Vaswani et al., 2017). */
export class SelfAttention extends Module {
  readonly query: Linear;
  readonly key: Linear;
  readonly value: Linear;
  readonly output: Linear;
  private readonly dropout: Dropout;

  constructor(
    width: number,
    readonly heads: number,
    dropout = 0,
  ) {
    super();
    // PyTorch draws the three projections as one matrix.
    const fans = { fanIn: width, fanOut: 3 * width };
    const initializer = (shape: readonly number[]): Tensor => initializers.xavier_uniform(shape, fans);
    this.query = new Linear(width, width, { initializer });
    // A bias on keys shifts all of a query's scores alike, and one on values only adds to the output's.
    this.key = new Linear(width, width, { initializer, bias: false });
    this.value = new Linear(width, width, { initializer, bias: false });
    this.output = new Linear(width, width);
    this.dropout = new Dropout(dropout);
  }

  /** [N, K, C] to [N, K, C]. */
  forward(x: Tensor): Tensor {
    const mixed = this.attention(x).matmul(this.byHead(this.value.forward(x))); // [N, H, K, C / H]
    return this.output.forward(mixed.transpose(1, 2).flatten(2));
  }

  /** The mean of the tokens' outputs, where none attends to the `ignored` [N, K]. Averaging first spares half the work. */
  mean(x: Tensor, ignored: Tensor): Tensor {
    const pooled = this.attention(x, ignored).mean(2).matmul(x); // [N, H, C]
    return this.output.forward(projectHeads(pooled, this.value.weight));
  }

  private byHead(x: Tensor): Tensor {
    return x.reshape(x.size(0), x.size(1), this.heads, x.size(2) / this.heads).transpose(1, 2);
  }

  private attention(x: Tensor, ignored?: Tensor): Tensor {
    const [queries, keys] = [this.byHead(this.query.forward(x)), this.byHead(this.key.forward(x))];
    const scores = queries.matmul(keys.transpose(2, 3)).mul(queries.size(3) ** -0.5); // [N, H, K, K]
    const masked = ignored ? scores.maskedFill(ignored.unsqueeze(1).unsqueeze(1), -1e30) : scores;
    return this.dropout.forward(masked.softmax(3));
  }
}
