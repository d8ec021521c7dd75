import { z } from 'zod';
import type { ProcessGroup } from '#graph';
import {
  copyState,
  joinStates,
  loadSafetensors,
  saveSafetensors,
  type SchedulerState,
  scope,
  type StateDict,
  stateUnder,
} from '#tensor';
import { gatherBytes } from './distributed/in-step.ts';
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
  schedule?: SchedulerState;
}

/** The live tensors that a checkpoint is taken from and restored into. */
export interface TrainingState {
  model: StateDict;
  /** The part of `model` that the next epoch goes on from. */
  lasting: StateDict;
  optimizer: StateDict;
  /** The model as it was at its best epoch. */
  best: StateDict;
  /** With several workers. `ownState` is the part of `model` that differs between them. */
  workers?: { group: ProcessGroup; ownState: StateDict };
}

// JSON has no NaN or Infinity, so metrics travel as text.
const StoredProgress = z.object({
  epoch: z.int(),
  seconds: z.number(),
  best: z.object({ epoch: z.int(), metrics: z.record(z.string(), z.string().transform(Number)) }).optional(),
  schedule: z.object({ time: z.int(), memory: z.record(z.string(), z.number()) }).optional(),
});

/** At the best epoch the model is its own best, and is not stored twice. */
function storedTensors({ model, lasting, optimizer, best }: TrainingState, progress: Progress): StateDict {
  return joinStates(
    progress.best?.epoch === progress.epoch ? { model, optimizer } : { model: lasting, optimizer, best },
  );
}

/** Parts the stored tensors into those that all workers have alike, and this worker's own. */
function byHolder(state: TrainingState, progress: Progress): { shared: StateDict; own: StateDict } {
  const ownState = state.workers?.ownState ?? new Map();
  const ownNames = joinStates({ model: ownState, best: ownState });
  const stored = [...storedTensors(state, progress)];
  return {
    shared: new Map(stored.filter(([name]) => !ownNames.has(name))),
    own: new Map(stored.filter(([name]) => ownNames.has(name))),
  };
}

const bytesIn = (state: StateDict): number =>
  [...state.values()].reduce((sum, value) => sum + value.byteLength, 0);

/** Before training, so that none is lost to a checkpoint that cannot be written. */
export function requireStorable(state: TrainingState): void {
  const { shared, own } = byHolder(state, { epoch: 0, seconds: 0 });
  const bytes = (state.workers?.group.collect(bytesIn(own)) ?? []).reduce(
    (sum, part) => sum + part,
    bytesIn(shared),
  );
  if (bytes <= MAX_BYTES) return;
  throw new ConfigError(
    `A checkpoint of this model takes ${bytes} bytes, past the limit of ${MAX_BYTES}. Use a narrower model.`,
  );
}

/** Of several workers, only rank 0 gets one. It holds each worker's own tensors as a file within the file. */
export function takeCheckpoint(state: TrainingState, progress: Progress): Checkpoint | undefined {
  const best = progress.best && {
    epoch: progress.best.epoch,
    metrics: Object.fromEntries(
      Object.entries(progress.best.metrics).map(([key, value]) => [key, String(value)]),
    ),
  };
  const metadata = { checkpoint_format: FORMAT, progress: JSON.stringify({ ...progress, best }) };
  const { shared, own } = byHolder(state, progress);
  const group = state.workers?.group;
  return scope(() => {
    const worker = group && own.size > 0 ? gatherBytes(group, saveSafetensors(own)) : new Map();
    if (group && group.rank > 0) return undefined;
    return {
      step: progress.epoch,
      bytes: saveSafetensors(new Map([...shared, ...joinStates({ worker })]), metadata),
    };
  });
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
    const ownFile = stateUnder('worker', tensors).get(String(state.workers?.group.rank));
    const own = ownFile ? loadSafetensors(ownFile.toTypedArray('uint8')).tensors : [];
    const wanted = storedTensors(state, progress);
    // Some checkpoints hold a velocity for SGD without momentum, which never reads it.
    const isSpare = (name: string): boolean => /^optimizer\.\d+\.velocity$/.test(name) && !wanted.has(name);
    const shared = [...tensors].filter(([name]) => !name.startsWith('worker.') && !isSpare(name));
    copyState(wanted, new Map([...shared, ...own]));
    if (progress.best?.epoch === progress.epoch) copyState(state.best, state.model);
    return progress;
  });
}
