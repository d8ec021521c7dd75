import { z } from 'zod';
import { copyState, joinStates, loadSafetensors, saveSafetensors, scope, type StateDict } from '#tensor';
import { ConfigError } from './errors.ts';
import type { Checkpoint, Metrics } from './run.ts';

const FORMAT = '1';
/** A checkpoint is one Buffer, and Node 20's hold 4 GiB. */
const MAX_BYTES = 4_000_000_000;

/** Where training stands after an epoch. Random state is absent, because each epoch derives its own seed. */
export interface Progress {
  epoch: number;
  /** Spent on all those epochs. */
  seconds: number;
  best?: { epoch: number; metrics: Metrics };
}

/** The live tensors that a checkpoint is taken from and restored into. */
export interface TrainingState {
  model: StateDict;
  /** The part of `model` that the next epoch goes on from. */
  lasting: StateDict;
  optimizer: StateDict;
  /** The model as it was at its best epoch. */
  best: StateDict;
}

// JSON has no NaN or Infinity, so metrics travel as text.
const StoredProgress = z.object({
  epoch: z.int(),
  seconds: z.number(),
  best: z.object({ epoch: z.int(), metrics: z.record(z.string(), z.string().transform(Number)) }).optional(),
});

/** At the best epoch the model is its own best, and is not stored twice. */
function storedTensors({ model, lasting, optimizer, best }: TrainingState, progress: Progress): StateDict {
  return joinStates(
    progress.best?.epoch === progress.epoch ? { model, optimizer } : { model: lasting, optimizer, best },
  );
}

/** Before training, so that none is lost to a checkpoint that cannot be written. */
export function requireStorable(state: TrainingState): void {
  const bytes = [...storedTensors(state, { epoch: 0, seconds: 0 }).values()].reduce(
    (sum, value) => sum + value.byteLength,
    0,
  );
  if (bytes <= MAX_BYTES) return;
  throw new ConfigError(
    `A checkpoint of this model takes ${bytes} bytes, past the limit of ${MAX_BYTES}. Use a narrower model.`,
  );
}

export function takeCheckpoint(state: TrainingState, progress: Progress): Checkpoint {
  const best = progress.best && {
    epoch: progress.best.epoch,
    metrics: Object.fromEntries(
      Object.entries(progress.best.metrics).map(([key, value]) => [key, String(value)]),
    ),
  };
  const metadata = { checkpoint_format: FORMAT, progress: JSON.stringify({ ...progress, best }) };
  return { step: progress.epoch, bytes: saveSafetensors(storedTensors(state, progress), metadata) };
}

export function restoreCheckpoint(state: TrainingState, checkpoint: Checkpoint): Progress {
  return scope(() => {
    const { tensors, metadata } = loadSafetensors(checkpoint.bytes);
    if (metadata.checkpoint_format !== FORMAT) {
      throw new ConfigError(
        `The checkpoint has format ${metadata.checkpoint_format}, and this runner reads format ${FORMAT}. Upgrade the runner.`,
      );
    }
    const progress = StoredProgress.parse(JSON.parse(metadata.progress ?? 'null'));
    copyState(storedTensors(state, progress), tensors);
    if (progress.best?.epoch === progress.epoch) copyState(state.best, state.model);
    return progress;
  });
}
