import { z } from 'zod';
import type { RecipeDescription } from '#protocol';

function params(model: string, extra = {}) {
  return z
    .strictObject({
      model: z.literal(model).default(model),
      seed: z.int().min(0).default(0),
      lr: z.number().positive().max(10).default(0.01),
      dropout: z.number().min(0).lt(1).default(0.5),
      hidden: z.int().min(1).default(64),
      layers: z.int().min(1).default(2),
      fanouts: z.array(z.int()).optional(),
      optimizer: z.enum(['adam', 'sgd']).default('adam'),
      keep_checkpoints: z.union([z.int().min(1), z.literal('all')]).default(1),
      train_share: z.number().optional(),
      val_share: z.number().optional(),
      note: z.string().optional(),
      ...extra,
    })
    .refine(({ fanouts, layers }) => !fanouts || fanouts.length === layers, {
      path: ['fanouts'],
      error: 'needs one entry for each layer',
    });
}

/** The API only reads a recipe's description, so its tests need no training code. */
export const recipes: RecipeDescription[] = [
  {
    name: 'node-classification',
    description: 'Labels nodes.',
    defaultModel: 'graphsage',
    models: {
      graphsage: { description: 'GraphSAGE', params: params('graphsage') },
      gat: { description: 'GAT', params: params('gat', { heads: z.int().min(1).default(8) }) },
    },
    metrics: ['val_accuracy', 'val_loss', 'test_accuracy'],
    objective: { metric: 'val_accuracy', goal: 'max' },
    datasetProblem: ({ kind }) => (kind === 'graph' ? undefined : 'It has no edges.'),
    workersProblem: ({ model }) => (model === 'gat' ? 'gat trains alone.' : undefined),
  },
  {
    name: 'fine-tuning',
    description: 'Goes on from a stored model.',
    defaultModel: 'head',
    models: { head: { description: 'A new last layer', params: params('head') } },
    metrics: ['val_accuracy'],
    objective: { metric: 'val_accuracy', goal: 'max' },
    startsFrom: 'node-classification',
    datasetProblem: () => undefined,
  },
];
