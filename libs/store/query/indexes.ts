/** The indexes by which tasks and models are filtered and sorted. Logging a point changes none of their fields. */
import type { IndexDescription } from 'mongodb';
import { isPlainObject, type Where } from '#protocol';

export const BY_NAME = { project: 1, name: 1, _id: 1 } as const;
/** Lets a search for part of a name go through the newest first without fetching those that fail it. */
export const BY_AGE_WITH_NAME = { project: 1, createdAt: 1, _id: 1, name: 1 } as const;
export const BY_PARAM = { project: 1, 'params.key': 1, 'params.value': 1 } as const;
export const BY_DATASET = { project: 1, 'dataset.name': 1, createdAt: 1, _id: 1 } as const;
export const BY_FINISH = { project: 1, finishedAt: 1 } as const;

export const MODEL_LIST_INDEXES: IndexDescription[] = [BY_NAME, BY_AGE_WITH_NAME, BY_PARAM, BY_DATASET].map(
  (key) => ({ key }),
);
export const TASK_LIST_INDEXES: IndexDescription[] = [
  ...MODEL_LIST_INDEXES,
  { key: BY_FINISH },
  { key: { project: 1, status: 1, createdAt: 1, _id: 1 } },
];

/** Whether the filter is a pattern for names and nothing else, so that no other index could do better. */
export function searchesNames({ name, ...others }: Where): boolean {
  return isPlainObject(name) && '$regex' in name && Object.keys(others).length === 0;
}
