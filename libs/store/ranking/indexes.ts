import type { IndexDescription } from 'mongodb';
import { MODEL_LIST_INDEXES, TASK_LIST_INDEXES } from '../query/indexes.ts';

/** The tasks that are ranked in their own right. */
export const WITHOUT_MODEL = {
  status: 'succeeded',
  kind: { $in: ['script', 'tracked'] },
  modelId: { $type: 'null' },
} as const;

/** The name of the partial index over the scores of tasks without a model, or over last values. */
export function scoreIndexName(list: 'metrics' | 'summaries', direction: 1 | -1): string {
  return `ranked_${list}_${direction}`;
}

export function indexOn(field: 'standing.configuration' | 'standing.basis' | 'recipe'): Record<string, 1> {
  return { project: 1, [field]: 1 };
}

export const BY_ID = { _id: 1 } as const;
export const RANKED_BY_NAME = { project: 1, name: 1 } as const;

const BY_STANDING = [{ key: indexOn('standing.configuration') }, { key: indexOn('standing.basis') }];

export const MODEL_RANKING_INDEXES: IndexDescription[] = [
  ...MODEL_LIST_INDEXES,
  ...BY_STANDING,
  { key: indexOn('recipe') },
];

/** Those of rankings are partial, so that logging a point to a running task writes to none of them. */
export const TASK_RANKING_INDEXES: IndexDescription[] = [
  ...TASK_LIST_INDEXES,
  ...[...BY_STANDING, { key: { project: 1, createdAt: -1 } }, { key: RANKED_BY_NAME }].map((index) => ({
    ...index,
    partialFilterExpression: WITHOUT_MODEL,
  })),
  ...([1, -1] as const).flatMap((direction): IndexDescription[] => [
    {
      // The id sets it apart from the index of all tasks, which lists name by its keys.
      name: scoreIndexName('metrics', direction),
      key: { project: 1, 'metrics.key': 1, 'metrics.value': direction, _id: 1 },
      partialFilterExpression: WITHOUT_MODEL,
    },
    {
      name: scoreIndexName('summaries', direction),
      key: { project: 1, 'summaries.key': 1, 'summaries.last': direction, _id: 1 },
      partialFilterExpression: { status: 'succeeded' },
    },
  ]),
];
