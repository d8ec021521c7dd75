import { Dropout, LayerNorm, Linear, Module, type Tensor } from '#tensor';

/** FF(LN(x)) with GELU: the branch that Mixer and Transformer blocks add to x. */
export class FeedForward extends Module {
  readonly norm: LayerNorm;
  readonly expand: Linear;
  readonly contract: Linear;
  private readonly dropout: Dropout;

  constructor(width: number, hidden: number, dropout: number) {
    super();
    this.norm = new LayerNorm(width);
    this.expand = new Linear(width, hidden);
    this.contract = new Linear(hidden, width);
    this.dropout = new Dropout(dropout);
  }

  forward(x: Tensor): Tensor {
    const hidden = this.dropout.forward(this.expand.forward(this.norm.forward(x)).gelu());
    return this.dropout.forward(this.contract.forward(hidden));
  }
}
