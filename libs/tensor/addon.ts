import { createRequire } from 'node:module';
import { addonPath } from '#local/addon';
import type { DType } from './dtype.ts';

/** A tensor's number in the addon's table. No other result of an operator is a bigint. */
export type Handle = bigint;
export type OperatorResult = Handle | number | undefined | OperatorResult[];

interface Held {
  readonly handle: Handle;
}

export interface Layout {
  readonly shape: readonly number[];
  readonly dtype: DType;
  readonly device: string;
}

export interface RuntimeInfo {
  libtorch: string;
  /** The instruction set that kernels use, such as AVX2. */
  simd: string;
  threads: number;
  cudaDevices: number;
}

/** What native/binding exports for tensors. libs/graph declares its own part. */
interface TensorAddon {
  operator(name: string): (...args: unknown[]) => OperatorResult;
  operatorSchemas(): Record<string, string>;
  fromBytes(bytes: Uint8Array, shape: readonly number[], dtype: DType): Handle;
  copyBytes(tensor: Held, into: Uint8Array): void;
  layout(tensor: Held): Layout;
  release(handle: Handle): void;
  liveTensors(): number;
  backward(tensor: Held): void;
  grad(tensor: Held): Handle | undefined;
  clearGrad(tensor: Held): void;
  requiresGrad(tensor: Held): boolean;
  setRequiresGrad(tensor: Held, required: boolean): void;
  swapGradEnabled(enabled: boolean): boolean;
  runtimeInfo(): RuntimeInfo;
  setThreads(threads: number): void;
  manualSeed(seed: number): void;
  forceTwins(forced: boolean): void;
}

export type KernelChoice = 'fused' | 'aten';

export function wantsTwins(choice: string, name: string): boolean {
  if (choice !== 'fused' && choice !== 'aten') {
    throw new RangeError(`${name} is "${choice}", which names no set of kernels. Give fused or aten.`);
  }
  return choice === 'aten';
}

let loaded: TensorAddon | undefined;

/** Loads on first use, so that the API can import models' parameter schemas without LibTorch. */
export function addon(): TensorAddon {
  if (!loaded) {
    const twins = wantsTwins(process.env.RUNYARD_KERNELS || 'fused', 'RUNYARD_KERNELS');
    loaded = createRequire(import.meta.url)(addonPath()) as TensorAddon;
    if (twins) loaded.forceTwins(true);
  }
  return loaded;
}
