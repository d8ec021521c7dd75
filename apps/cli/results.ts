/** What is printed once a task or a sweep has ended. */
import type { Client, ProjectClient, SweepRecord, TaskRecord } from '#client';
import { CliError } from './errors.ts';
import { isSweep, requireSuccess, type Work } from './follow.ts';
import { note, report } from './output.ts';
import { commandLine } from './views/format.ts';
import { describeModel, leaderboard } from './views/models.ts';
import { describeTask, formatCounts } from './views/work.ts';

const LEADERS = 10;

export async function sweepLeaderboard(project: ProjectClient, sweep: SweepRecord): Promise<string[]> {
  const { metric, goal } = sweep.objective;
  const sort = `${goal === 'max' ? '-' : ''}metrics.${metric}`;
  const { items, nextCursor } = await project.models.list({
    where: { sweepId: sweep.id },
    sort,
    limit: LEADERS,
  });
  if (items.length === 0) return [];
  const heading = `Leaderboard by ${metric}${nextCursor ? ` (the first ${LEADERS})` : ''}`;
  return ['', heading, ...leaderboard(items, sweep.objective, Object.keys(sweep.search.space))];
}

async function sweepFailure(project: ProjectClient, sweep: SweepRecord): Promise<CliError> {
  const outcome = `Sweep ${sweep.name} ended with ${formatCounts(sweep)}.`;
  if (sweep.status === 'cancelled') {
    return new CliError(
      'cancelled',
      `${outcome} To go on: ${commandLine('sweep', 'retry', sweep.id)}`,
      sweep,
    );
  }
  const where = { sweepId: sweep.id, status: 'failed' };
  const [failed] = (await project.tasks.list({ where, sort: 'trial', limit: 1 })).items;
  const cause = failed
    ? `${failed.name}: ${failed.reason}`
    : `No model has a number for ${sweep.objective.metric}.`;
  return new CliError('failed', `${outcome} ${cause}`, sweep);
}

async function reportSweep(project: ProjectClient, sweep: SweepRecord): Promise<void> {
  const { best, counts } = sweep;
  if (sweep.status !== 'succeeded' || !best) throw await sweepFailure(project, sweep);
  if (counts.failed > 0) note(`${counts.failed} of ${sweep.trials} trials failed, and are not ranked.`);
  const ranking = await sweepLeaderboard(project, sweep);
  report(best, () => [...ranking, '', ...describeModel(best, 'Best model')]);
}

async function reportTask(project: ProjectClient, task: TaskRecord): Promise<void> {
  requireSuccess(task);
  if (!task.modelId) {
    const saving =
      task.files.length > 0 ? [`To save its files: ${commandLine('task', 'download', task.id)}`] : [];
    return report(task, () => [...describeTask(task), ...saving]);
  }
  const model = await project.models.get(task.modelId);
  report(model, () => describeModel(model));
}

/** Prints the best model, or throws if the work did not succeed. */
export function reportResult(client: Client, work: Work): Promise<void> {
  const project = client.project(work.project);
  return isSweep(work) ? reportSweep(project, work) : reportTask(project, work);
}
