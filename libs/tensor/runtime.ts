import { addon, type KernelChoice, type RuntimeInfo, wantsTwins } from './addon.ts';

export function runtimeInfo(): RuntimeInfo {
  return addon().runtimeInfo();
}

export function setThreads(threads: number): void {
  addon().setThreads(threads);
}

/** Seeds the random numbers of every device. */
export function manualSeed(seed: number): void {
  addon().manualSeed(seed);
}

/** `aten` makes a CPU run the twins that a GPU runs. The setting RUNYARD_KERNELS gives the first choice. */
export function useKernels(choice: KernelChoice): void {
  addon().forceTwins(wantsTwins(choice, 'choice'));
}

/** Runs synchronous `work` without recording gradients. */
export function noGrad<T>(work: () => T): T {
  const wasEnabled = addon().swapGradEnabled(false);
  try {
    return work();
  } finally {
    addon().swapGradEnabled(wasEnabled);
  }
}

/** How many tensors are not yet freed. It stays level in a loop that leaks none. */
export function liveTensors(): number {
  return addon().liveTensors();
}

/** The schema of every operator that `call` accepts, by name. */
export function operatorSchemas(): Record<string, string> {
  return addon().operatorSchemas();
}
