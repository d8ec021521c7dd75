import { initializers } from './initializers.ts';
import { Linear } from './layers.ts';
import { Module } from './module.ts';
import { call, type Tensor } from './tensor.ts';

/** Maps an input and a state to the next state. Both of its projections start as PyTorch's do. */
export abstract class RecurrentCell extends Module {
  readonly input: Linear;
  readonly state: Linear;

  protected constructor(inputs: number, width: number, gates: number) {
    super();
    const fans = { fanIn: width, fanOut: width };
    const initializer = (shape: readonly number[]): Tensor => initializers.fan_in_uniform(shape, fans);
    this.input = new Linear(inputs, gates * width, { initializer });
    this.state = new Linear(width, gates * width, { initializer });
  }

  abstract forward(x: Tensor, h: Tensor): Tensor;
}

export class RnnCell extends RecurrentCell {
  constructor(inputs: number, width: number) {
    super(inputs, width, 1);
  }

  forward(x: Tensor, h: Tensor): Tensor {
    return this.input.forward(x).add(this.state.forward(h)).tanh();
  }
}

export class GruCell extends RecurrentCell {
  constructor(inputs: number, width: number) {
    super(inputs, width, 3);
  }

  forward(x: Tensor, h: Tensor): Tensor {
    return call('runyard::gru_gates', this.input.forward(x), this.state.forward(h), h);
  }
}
