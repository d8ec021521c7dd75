export const TASK_STATUSES = ['queued', 'running', 'succeeded', 'failed', 'cancelled', 'pruned'] as const;
export type TaskStatus = (typeof TASK_STATUSES)[number];

/** Whether a task or a sweep has ended. */
export function isFinished(status: TaskStatus): boolean {
  return status !== 'queued' && status !== 'running';
}
