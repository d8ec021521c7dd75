import { z } from 'zod';
import { count } from '../params.ts';

export const MAX_SNAPSHOTS = 100_000;

const snapshots = z.int().min(1).max(MAX_SNAPSHOTS);
const share = z.number().gt(0).lt(1);

export const skipInputs = (fallback: boolean): z.ZodDefault<z.ZodBoolean> =>
  z.boolean().default(fallback).describe("Whether the head reads a node's own inputs beside its embedding");

/** How a dataset becomes a model's inputs. They are stored with the model. */
export const InputParams = z.object({
  snapshot_span: z
    .number()
    .positive()
    .nullable()
    .default(null)
    .describe("For events: the length of a snapshot, in the dataset's time"),
  snapshot_count: snapshots
    .default(100)
    .describe('For events without snapshot_span: the most snapshots of equal length to cut them into'),
  degree_spans: z
    .array(snapshots)
    .max(16)
    .nullable()
    .default(null)
    .describe(
      "Adds each node's degrees over so many recent snapshots to its inputs. By default [1, 4, 16] for edges, and for nodes with no other input",
    ),
  lags: z
    .int()
    .min(0)
    .max(1000)
    .default(4)
    .describe("How many of a node's latest values are among its inputs"),
  value_transform: z
    .enum(['none', 'log1p'])
    .default('none')
    .describe('Applied to values before they are read or scored. log1p is ln(1 + value), for counts'),
  skip_inputs: skipInputs(false),
});
export type InputParams = z.infer<typeof InputParams>;

/** How a model is measured. */
export const ProtocolParams = z.object({
  train_share: share.default(0.7).describe('The share of snapshots, from the first on, to train on'),
  val_share: share.default(0.1).describe('The share that follows, for validation. The rest is for the test'),
  focus_class: z
    .union([z.string(), z.number()])
    .nullable()
    .default(null)
    .describe(
      'The class whose F1 is class_f1, and picks the best epoch. By default the rarest is only reported',
    ),
});
export type ProtocolParams = z.infer<typeof ProtocolParams>;

export const LearningParams = z.object({
  batch_size: count(4, 'Windows whose gradients are accumulated for each step'),
  class_weights: z
    .union([z.enum(['balanced', 'none']), z.record(z.string(), z.number().positive())])
    .default('balanced')
    .describe(
      'balanced makes all classes weigh the same in the loss. Or give weights by name, 1 for those left out',
    ),
});
export type LearningParams = z.infer<typeof LearningParams>;

export function requireTestShare(params: Record<string, unknown>, context: z.RefinementCtx): void {
  const { train_share: train, val_share: val } = params;
  if (Number(train) + Number(val) < 1 - 1e-9) return;
  context.addIssue({
    code: 'custom',
    path: ['train_share'],
    message: `train_share is ${train} and val_share ${val}, which leaves no snapshot for the test. Lower either.`,
  });
}
