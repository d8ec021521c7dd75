/** The parameters that several event models share. */
import { z } from 'zod';
import { TEMPORAL_STRATEGIES, type TemporalSampling } from '#graph';
import { dropoutRate, MAX_WIDTH, requireEvenHeads, type TrainingDefaults, width } from '../model.ts';
import type { History } from './event-model.ts';

const MAX_NEIGHBORS = 8192;

/** DyGLib's. */
export const EVENT_TRAINING: TrainingDefaults = {
  epochs: 100,
  patience: 20,
  lr: 1e-4,
  weight_decay: 0,
  batch_size: 200,
};

export const neighborCount = (fallback: number, description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MAX_NEIGHBORS).default(fallback).describe(description);

const TimeEncoding = z.enum(['learned', 'fixed']);

export interface BaseParams {
  hidden: number;
  time_width: number;
  time_encoding: z.infer<typeof TimeEncoding>;
  dropout: number;
}

export function baseShape(defaults: Partial<BaseParams>): {
  [Key in keyof BaseParams]: z.ZodType<BaseParams[Key]>;
} {
  return {
    hidden: width(defaults.hidden ?? 172, 'Width of embeddings and memory'),
    time_width: width(defaults.time_width ?? 100, 'Width of the time encoding'),
    time_encoding: TimeEncoding.default(defaults.time_encoding ?? 'learned').describe(
      "Whether training changes the time encoding's frequencies. In jodie and dyrep it never reaches them",
    ),
    dropout: dropoutRate(defaults.dropout ?? 0.1, 'Dropout'),
  };
}

export const SamplerParams = z.object({
  sampler: z.enum(TEMPORAL_STRATEGIES).default('recent').describe("How a node's past events are chosen"),
  time_decay: z
    .number()
    .min(0)
    .default(1e-6)
    .describe('time_interval draws an event in proportion to exp(-time_decay x age)'),
  distinct_neighbors: z.boolean().default(false).describe('Take no neighbour twice'),
});
export type SamplerParams = z.infer<typeof SamplerParams>;

export function samplingOf(params: SamplerParams, { weighted, seed }: History): TemporalSampling {
  return {
    strategy: params.sampler,
    decay: params.time_decay,
    distinct: params.distinct_neighbors,
    weighted,
    seed,
  };
}

const AttentionLayer = z.enum(['merge', 'skip']);

export interface AttentionParams extends BaseParams, SamplerParams {
  attention_layer: z.infer<typeof AttentionLayer>;
  layers: number;
  heads: number;
  attention_width: number | null;
  neighbors: number;
}

export const attentionWidth = (params: AttentionParams): number =>
  params.attention_layer === 'skip'
    ? params.hidden
    : (params.attention_width ?? params.hidden + params.time_width);

export function attentionParams(
  defaults: Partial<BaseParams> & { layers: number; neighbors: number },
): z.ZodObject<{ [Key in keyof AttentionParams]: z.ZodType<AttentionParams[Key]> }> {
  return z
    .object({
      ...baseShape(defaults),
      layers: z.int().min(1).max(4).default(defaults.layers).describe('Attention layers, each a hop'),
      attention_layer: AttentionLayer.default('merge').describe(
        "merge is DyGLib's layer, which ends in an MLP. skip is PyG's, which only adds a projection of the node",
      ),
      heads: width(2, 'Attention heads'),
      attention_width: z
        .int()
        .min(1)
        .max(MAX_WIDTH)
        .nullable()
        .default(null)
        .describe(
          "Width of all heads together in a merge layer: hidden + time_width unless given. A skip layer's is hidden",
        ),
      neighbors: neighborCount(defaults.neighbors, 'Past events per node at each hop'),
      ...SamplerParams.shape,
    })
    .superRefine((params, context) =>
      requireEvenHeads(params.heads, 'its width', attentionWidth(params), context),
    );
}
