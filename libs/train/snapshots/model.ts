/** A snapshot model tied to a dataset: how one is made, stored and loaded. */
import { z } from 'zod';
import type { NodeRows } from '#graph';
import { snapshotModels, SnapshotNetwork } from '#models';
import { joinStates, loadSafetensors, saveSafetensors, stateUnder, type Tensor } from '#tensor';
import { choose } from '../params.ts';
import { loadForClasses, loadWeights } from '../stored-state.ts';
import type { History } from './history.ts';
import { InputLayout, InputScalers, inputWidth, Windows } from './inputs.ts';
import { InputParams } from './params.ts';
import { type Examples, scoresPairs, TASKS } from './targets.ts';

export const SnapshotArchitecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.string(),
  model: z.string(),
  params: z.looseObject({
    ...InputParams.shape,
    window: z.int().min(1),
    task: z.enum(TASKS),
    sign_feature: z.int().min(0).nullable().optional(),
  }),
  /** The length of a snapshot, if they are cut from events. */
  span: z.number().positive().nullable(),
  inputs: InputLayout,
  /** The classes, or one name for a value. */
  outputs: z.array(z.string()).min(1),
});
export type SnapshotArchitecture = z.infer<typeof SnapshotArchitecture>;

function buildNetwork(
  { model, params, inputs: layout }: SnapshotArchitecture,
  outputs: number,
): SnapshotNetwork {
  const inputs = inputWidth(layout);
  const encoder = choose('model', model, snapshotModels).build(params, { inputs });
  return new SnapshotNetwork(encoder, {
    inputs,
    outputs,
    pairs: scoresPairs(params.task),
    skip: params.skip_inputs,
  });
}

/** Stored weights, or the number of snapshots from which a new model takes its inputs' statistics. */
type Start = { weights: Uint8Array; outputs: readonly string[] } | { trainingSnapshots: number };

/** Make one inside an arena, which then owns its tensors. */
export class SnapshotModel {
  readonly network: SnapshotNetwork;
  private readonly scalers: InputScalers;
  private readonly windows: Windows;

  constructor(
    readonly architecture: SnapshotArchitecture,
    readonly history: History,
    start: Start,
    readonly device: string,
  ) {
    const { inputs, outputs, params } = architecture;
    this.network = buildNetwork(architecture, outputs.length);
    this.scalers = new InputScalers(inputs);
    if ('weights' in start) {
      const { tensors } = loadSafetensors(start.weights);
      loadWeights(this.scalers.stateDict(), stateUnder('inputs', tensors));
      loadForClasses(this.network.stateDict(), stateUnder('network', tensors), {
        from: start.outputs,
        to: outputs,
        stateWith: (count) => buildNetwork(architecture, count).stateDict(),
      });
    } else {
      this.scalers.calibrate(history, start.trainingSnapshots);
    }
    this.network.to(device).eval();
    this.windows = new Windows(history, this.scalers, params.window, device);
  }

  /** From this snapshot and earlier ones. */
  embed(index: number): NodeRows {
    return this.network.embed(this.windows.endingAt(index));
  }

  /** A row of logits for each example, or one value. */
  forward(embedded: NodeRows, asked: Omit<Examples, 'truth'>): Tensor {
    const outputs = this.network.forward(embedded, asked, this.history.peers);
    return this.architecture.params.task === 'values' ? this.scalers.values.restore(outputs) : outputs;
  }

  weights(): Uint8Array {
    return saveSafetensors(
      joinStates({ network: this.network.stateDict(), inputs: this.scalers.stateDict() }),
    );
  }
}
