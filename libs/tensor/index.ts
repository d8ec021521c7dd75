export { addon, type Handle, type KernelChoice, type RuntimeInfo } from './addon.ts';
export * from './convolution.ts';
export * from './create.ts';
export type { DType, TypedArray } from './dtype.ts';
export * from './functional.ts';
export * from './initializers.ts';
export * from './layers.ts';
export * from './module.ts';
export {
  defineOptimizer,
  Optimizer,
  type OptimizerClass,
  type OptimizerOptions,
  type Rule,
  type Update,
} from './optimizers/optimizer.ts';
export * from './optimizers/registry.ts';
export * from './recurrent.ts';
export * from './runtime.ts';
export * from './self-attention.ts';
export * from './safetensors.ts';
export * from './schedules/registry.ts';
export * from './schedules/scheduler.ts';
export * from './scope.ts';
export * from './sparse.ts';
export * from './statistics.ts';
export * from './tensor.ts';
