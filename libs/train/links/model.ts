import { z } from 'zod';
import { Mlp } from '#models';
import { joinStates, loadSafetensors, Module, scope, type StateDict } from '#tensor';
import { InputDescription } from '../features.ts';
import { TypedLayout } from '../hetero/layout.ts';
import { loadWeights } from '../stored-state.ts';
import { type NodeEncoder, plainEncoder } from './encoder.ts';
import { HeadParams } from './params.ts';
import { typedEncoder } from './typed-encoder.ts';

export const LinkArchitecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.string(),
  model: z.string(),
  inputs: z.union([TypedLayout, InputDescription]),
  /** Those that shape the network, decide how it reads its data, or say which links it has not seen. */
  params: z.record(z.string(), z.unknown()),
});
export type LinkArchitecture = z.infer<typeof LinkArchitecture>;

/** An encoder of nodes, and a head that scores the product of two nodes' vectors. */
export class LinkNetwork extends Module {
  readonly encoder: Module;
  readonly head: Mlp;
  // Not a Module, so that its scaling statistics stay on the CPU and out of checkpoints.
  readonly nodes: NodeEncoder;

  constructor({ model, params, inputs }: LinkArchitecture) {
    super();
    const {
      embedding_size: width,
      head_hidden: hidden,
      head_layers: layers,
      head_dropout: dropout,
    } = HeadParams.parse(params);
    this.nodes =
      'nodeTypes' in inputs
        ? typedEncoder(model, params, inputs, width)
        : plainEncoder(model, params, inputs, width);
    this.encoder = this.nodes.network;
    this.head = new Mlp({ inputs: width, outputs: 1 }, { hidden, layers, dropout });
  }

  storedState(): StateDict {
    return new Map([...this.stateDict(), ...joinStates({ inputs: this.nodes.inputs.stateDict() })]);
  }

  loadStored(weights: Uint8Array): void {
    scope(() => loadWeights(this.storedState(), loadSafetensors(weights).tensors));
  }
}
