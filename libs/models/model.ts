import { z } from 'zod';
import type { ImageShape } from '#data';

/** What the data decides about a network. */
export interface Sizes {
  inputs: number;
  outputs: number;
  /** Present if the inputs are the pixels of an image. */
  image?: ImageShape;
}

/** Training settings with which a model does well. They become its defaults in a recipe. */
export interface TrainingDefaults {
  epochs: number;
  patience: number;
  lr: number;
  weight_decay: number;
  batch_size: number;
}

/** A model may also choose its schedule, and tune Adam. */
type ModelTraining = TrainingDefaults & {
  schedule?: string;
  schedule_per?: 'epoch' | 'step';
  momentum?: number;
  beta2?: number;
};

export interface ModelDefinition<Network, Data = Sizes> {
  description: string;
  /** The parameters that shape the network, each with a default and a description. */
  params: z.ZodObject;
  training: ModelTraining;
  /** Checks `params`, ignoring keys that are not the model's, and draws first weights on the CPU. */
  build(params: unknown, data: Data): Network;
}

/** Ties `build` to its schema's type, which a registry of several models cannot keep. */
export function defineModel<Schema extends z.ZodObject, Network, Data = Sizes>(definition: {
  description: string;
  params: Schema;
  training: ModelTraining;
  build(params: z.output<Schema>, data: Data): Network;
}): ModelDefinition<Network, Data> {
  return { ...definition, build: (params, data) => definition.build(definition.params.parse(params), data) };
}

export const MAX_WIDTH = 65_536;
export const MAX_LAYERS = 32;

export const width = (fallback: number, description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MAX_WIDTH).default(fallback).describe(description);

export const layerCount = (fallback: number, description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MAX_LAYERS).default(fallback).describe(description);

export const dropoutRate = (fallback: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).lt(1).default(fallback).describe(description);

/** Each layer's input and output width, from the data's inputs through `hidden` to its outputs. */
export function layerSizes({ inputs, outputs }: Sizes, hidden: number, layers: number): Sizes[] {
  return Array.from({ length: layers }, (_, layer) => ({
    inputs: layer === 0 ? inputs : hidden,
    outputs: layer === layers - 1 ? outputs : hidden,
  }));
}

/** Reports a head count that does not divide the width which the heads share. */
export function requireEvenHeads(
  heads: number,
  name: string,
  shared: number,
  context: z.RefinementCtx,
): void {
  if (shared % heads === 0 || shared > MAX_WIDTH) return;
  const divisors = Array.from({ length: shared }, (_, i) => i + 1).filter((count) => shared % count === 0);
  context.addIssue({
    code: 'custom',
    path: ['heads'],
    message:
      `heads is ${heads}, but attention must split ${name} (${shared}) evenly between its heads. ` +
      `Set heads to one of ${divisors.join(', ')}.`,
  });
}
