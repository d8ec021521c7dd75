import { z } from 'zod';
import { dropoutRate, layerCount, width } from '#models';
import { ClassifierParams } from '../classifier.ts';
import { count } from '../params.ts';
import { SamplingParams } from '../sampling-params.ts';

export const HITS_AT = [1, 3, 10];

const share = (fallback: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().positive().lt(1).default(fallback).describe(description);

/** Which links are held out, and how they are scored. */
export const ProtocolParams = z.object({
  edge_type: z
    .string()
    .min(1)
    .nullable()
    .default(null)
    .describe('In a heterogeneous graph with several: the edge type to predict, such as paper-author'),
  val_share: share(0.05, 'The share of links held out for validation'),
  test_share: share(0.1, 'The share of links held out for the test'),
  split_seed: z.int().min(0).default(0).describe('Decides the held-out links and their negatives'),
  ranked_negatives: count(
    100,
    'Other targets that a link is ranked among for MRR and Hits@k, or all if there are no more',
  ),
  ranked_links: count(10_000, 'The most links of a part that are ranked'),
  hits_at: z
    .array(z.int().min(1))
    .max(16)
    .default([])
    .describe(`Values of k for Hits@k, besides ${HITS_AT.join(', ')}`),
});
export type ProtocolParams = z.infer<typeof ProtocolParams>;

export const HeadParams = z.object({
  embedding_size: width(64, "Width of a node's vector, which is the encoder's output"),
  head_hidden: width(64, "Width of the head's hidden layers"),
  head_layers: layerCount(2, "The head's linear layers. With 1 it is a weighted dot product"),
  head_dropout: dropoutRate(0, "Dropout between the head's layers"),
});

export const LinkParams = z.object({
  ...SamplingParams.shape,
  ...HeadParams.shape,
  ...ProtocolParams.shape,
  feature_scaling: ClassifierParams.shape.feature_scaling,
  negative_ratio: z.number().positive().max(10_000).default(1).describe('Negatives per training link'),
  negative_form: z
    .enum(['pairs', 'triplets'])
    .default('pairs')
    .describe("Draw both ends of a negative, or keep a link's source and draw its target"),
  strict_negatives: z.boolean().default(true).describe('Never draw a training link as a negative'),
  exclude_targets: z
    .boolean()
    .default(true)
    .describe("Keep a batch's links and their reverses out of its messages. full_batch cannot"),
});
export type LinkParams = z.infer<typeof LinkParams>;

/** Adds the checks that span several of the keys above. */
export function withLinkChecks(schema: z.ZodObject): z.ZodObject {
  return schema.superRefine((given, context) => {
    const params = given as LinkParams;
    const refuse = (key: keyof LinkParams, problem: string): void =>
      context.addIssue({ code: 'custom', path: [key], message: `${key} is ${params[key]}, ${problem}` });
    if (params.val_share + params.test_share >= 1)
      refuse(
        'test_share',
        `and val_share is ${params.val_share}, which leaves no link to train on. Lower them.`,
      );
    if (params.negative_form === 'triplets' && !Number.isInteger(params.negative_ratio))
      refuse('negative_ratio', 'but each link has its own triplets. Give a whole number, or draw pairs.');
  });
}
