import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { cacheFolder, type Lock, SetupError, tryLock } from '#local';
import { findGpus, type Gpu } from './gpus.ts';

/** A place for one task at a time. */
export interface Slot {
  /** `cpu`, or `cuda:N` as nvidia-smi counts. */
  device: string;
  description: string;
  /** Fixed, and not lent out while other slots idle, because results depend on it. */
  threads: number;
  gpu?: { uuid: string; lock: Lock };
}

export interface SlotOptions {
  /** Leaves any GPUs alone. */
  cpu?: boolean;
  slots?: number;
  threads?: number;
}

/** Beyond this, small models gain more from another slot than from more threads. */
const MOST_DEFAULT_THREADS = 4;

export function shareCores(
  cores: number,
  { slots, threads }: SlotOptions,
): { slots: number; threads: number } {
  const share = (parts: number): number => Math.max(1, Math.floor(cores / parts));
  const each = threads ?? (slots ? share(slots) : Math.min(MOST_DEFAULT_THREADS, share(2)));
  return { slots: slots ?? share(each), threads: each };
}

async function gpuSlots(gpus: Gpu[], options: SlotOptions, log: (line: string) => void): Promise<Slot[]> {
  // A share of the cores for every GPU, whichever runner has it.
  const { threads } = shareCores(availableParallelism(), { ...options, slots: gpus.length });
  const slots: Slot[] = [];
  for (const { index, uuid, description } of gpus) {
    if (slots.length === options.slots) break;
    const lock = await tryLock(join(cacheFolder(), 'gpus', `${uuid}.lock`));
    if (lock) slots.push({ device: `cuda:${index}`, description, threads, gpu: { uuid, lock } });
    else log(`GPU ${index} is left out: another runner on this machine has it.`);
  }
  if (slots.length > 0) return slots;
  throw new SetupError('Other runners on this machine have every GPU. Stop one, or use the CPU with --cpu.');
}

/** A slot for each free GPU, or else slots that share the cores. */
export async function findSlots(options: SlotOptions, log: (line: string) => void): Promise<Slot[]> {
  const gpus = options.cpu ? [] : await findGpus(log);
  if (gpus.length > 0) return gpuSlots(gpus, options, log);
  const { slots, threads } = shareCores(availableParallelism(), options);
  const description = threads === 1 ? '1 thread' : `${threads} threads`;
  return Array.from({ length: slots }, () => ({ device: 'cpu', description, threads }));
}
