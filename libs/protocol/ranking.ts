import { z } from 'zod';
import type { Where } from './queries.ts';
import { ModelRecord, TaskRecord } from './records.ts';
import { closedObject, Goal, Id, JsonObject, Key, Label, Metrics, MetricValue } from './values.ts';
import { ProjectName, Timestamp, type Objective } from './values.ts';

/** Runs that differ only in these are repeats of one configuration. */
export const SEED_PARAMS: readonly string[] = ['seed', 'random_seed', 'random_state'];

/** Tags that begin so say how a score was measured. */
export const PROTOCOL_TAG = 'protocol_';

/** Which way is better, going by a metric's name. */
export function inferGoal(metric: string): Goal {
  const smallerIsBetter =
    /(^|[^a-z])((m?log)?loss|error|err|r?msl?e|mae|mape|nll|perplexity|ppl|wer|cer|(cross)?entropy|seconds)([^a-z]|$)/;
  // scikit-learn negates an error to make a score of it.
  return smallerIsBetter.test(inWords(metric)) && !/(^|_)neg_/.test(inWords(metric)) ? 'min' : 'max';
}

/** `valLoss`, `val/loss` and `Val Loss` are all `val_loss`. */
function inWords(metric: string): string {
  return metric
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_');
}

const VALIDATION_WORDS = ['val', 'valid', 'validation', 'dev', 'eval', 'cv'];
const USUAL_MEASURES = [
  'accuracy',
  'acc',
  'top1',
  'auc',
  'auroc',
  'ap',
  'map',
  'mrr',
  'f1',
  'iou',
  'miou',
].concat(['dice', 'bleu', 'r2', 'score', 'rmse', 'mse', 'mae', 'error', 'perplexity', 'loss']);
const BOOKKEEPING =
  /(^|_)(test|train|std|runtime|time|seconds?|steps|samples|size|count)(_|$)|^(val|eval)_(epoch|step)$/;

/** The metric that a run with no objective is chosen by, going by the usual names. Never a test metric. */
export function validationMetricAmong(metrics: readonly string[]): Objective | null {
  const candidates = metrics.flatMap((metric) => {
    const words = inWords(metric).split('_');
    const split = VALIDATION_WORDS.findIndex((word) => words.includes(word));
    if (split < 0 || BOOKKEEPING.test(inWords(metric))) return [];
    const measure = USUAL_MEASURES.findIndex((word) => words.includes(word));
    return [{ metric, split, measure: measure < 0 ? USUAL_MEASURES.length : measure }];
  });
  const [first] = candidates.sort(
    (a, b) =>
      a.measure - b.measure ||
      a.split - b.split ||
      a.metric.length - b.metric.length ||
      a.metric.localeCompare(b.metric),
  );
  return first ? { metric: first.metric, goal: inferGoal(first.metric) } : null;
}

/** What a run and its like are ranked by. One sweep on a test metric must not make a project choose by test scores. */
export function validationObjective({
  objective,
  metrics,
}: Pick<ModelRecord, 'objective' | 'metrics'>): Objective | null {
  if (!objective) return validationMetricAmong(Object.keys(metrics));
  const metric = objective.metric.replace(/^(train|test)_/, 'val_');
  return Object.hasOwn(metrics, metric) ? { ...objective, metric } : objective;
}

export const RankedValue = z.enum(['own', 'best', 'last']).meta({
  description: "The model's own value, or the best or the last one that its task logged.",
});
export type RankedValue = z.infer<typeof RankedValue>;

export interface BestQuery {
  metric?: string;
  goal?: Goal;
  by?: RankedValue;
  where?: Where;
  /** Leaves out the tasks that saved no model. */
  only?: 'models';
}

export interface LeaderboardQuery extends BestQuery {
  limit?: number;
}

/** A model, or a script or tracked task that saved none. */
export const RankedRecord = z.union([ModelRecord, TaskRecord]);
export type RankedRecord = z.infer<typeof RankedRecord>;

export const LeaderboardRow = z.object({
  mean: MetricValue,
  deviation: z.number().nullable().meta({ description: 'Of the sample. Null for a single run.' }),
  interval: z.array(z.number()).length(2).nullable().meta({ description: "95%, by Student's t." }),
  count: z.int().meta({ description: 'The seeds that have a number.' }),
  unscored: z
    .int()
    .meta({ description: 'The seeds whose value is NaN or missing, which the mean leaves out.' }),
  params: JsonObject.meta({ description: 'Without the seed.' }),
  runs: z
    .array(z.object({ id: Id, seed: z.string().nullable(), value: MetricValue }))
    .meta({ description: 'A model or task for each seed, the best first; 100 at most.' }),
  best: RankedRecord,
});
export type LeaderboardRow = z.infer<typeof LeaderboardRow>;

export const RankingWarning = z.object({
  code: z.enum(['mixed-datasets', 'mixed-protocols', 'other-recipes', 'newest-unranked', 'unscored-seeds']),
  message: z.string(),
  where: JsonObject.nullable().meta({ description: 'A filter that ranks one part alone.' }),
});
export type RankingWarning = z.infer<typeof RankingWarning>;

export const Leaderboard = z
  .object({
    metric: Key,
    goal: Goal,
    by: RankedValue,
    items: z
      .array(LeaderboardRow)
      .meta({ description: 'A row for each configuration, the best mean first.' }),
    hasMore: z.boolean(),
    lead: z
      .object({
        difference: MetricValue,
        pValue: z.number().nullable().meta({ description: "Of Welch's test. Null with too few seeds." }),
        distinct: z.boolean().meta({ description: 'Whether first and second can be told apart.' }),
        message: z.string(),
      })
      .nullable(),
    warnings: z.array(RankingWarning),
  })
  .meta({ id: 'Leaderboard' });
export type Leaderboard = z.infer<typeof Leaderboard>;

export const NoLeaderboard = z.object({ reason: z.string() }).meta({ id: 'NoLeaderboard' });
export type NoLeaderboard = z.infer<typeof NoLeaderboard>;

export const AliasName = z
  .string()
  .regex(/^(?!\.+$)[\w.-]{1,255}$/, 'must be 1 to 255 letters, digits, dots, dashes or underscores');

export const AliasChange = closedObject({
  model: z.string().min(1).meta({ description: "A model's id, or `@` and another alias." }),
  note: Label.optional(),
});
export type AliasChange = z.infer<typeof AliasChange>;

export const AliasRecord = z
  .object({
    project: ProjectName,
    name: AliasName,
    scope: z.string().nullable().meta({ description: "In MLflow's registry, the registered model's name." }),
    modelId: Id.nullable().meta({ description: 'Null once the alias is removed. Its history stays.' }),
    history: z
      .array(z.object({ modelId: Id.nullable(), at: Timestamp, note: z.string().nullable() }))
      .meta({ description: 'Newest first.' }),
  })
  .meta({ id: 'Alias' });
export type AliasRecord = z.infer<typeof AliasRecord>;

export const Reproduction = z
  .object({
    verdict: z.enum(['identical', 'close', 'different']).meta({
      description: '`close` has every metric within the tolerance, but is not the same bit for bit.',
    }),
    original: Id,
    copy: Id.meta({ description: "The new model's id, or the task's if it saved none." }),
    taskId: Id,
    tolerance: z.number(),
    metrics: z.object({ original: Metrics, copy: Metrics, differing: z.array(z.string()) }),
    weights: z
      .object({ identical: z.boolean(), largestDifference: z.number().nullable(), detail: z.string() })
      .nullable()
      .meta({ description: 'Null if neither stored weights or files.' }),
    environment: z
      .array(z.object({ what: z.string(), original: z.string().nullable(), copy: z.string().nullable() }))
      .meta({ description: 'What differed.' }),
  })
  .meta({ id: 'Reproduction' });
export type Reproduction = z.infer<typeof Reproduction>;

export const ModelExport = z
  .object({
    modelId: Id,
    framework: z
      .enum(['pyg', 'pytorch'])
      .nullable()
      .meta({ description: 'Null if the weights are given as they are stored.' }),
    python: z.string().nullable().meta({ description: 'A module whose `load()` gives the network.' }),
    note: z.string(),
  })
  .meta({ id: 'ModelExport' });
export type ModelExport = z.infer<typeof ModelExport>;
