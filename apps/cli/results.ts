/** What is printed once a task or a sweep has ended. */
import { type Client, hasErrorCode, type ProjectClient, type SweepRecord, type TaskRecord } from '#client';
import { rank } from './best.ts';
import { CliError } from './errors.ts';
import { isSweep, requireSuccess, type Work } from './follow.ts';
import { note, report } from './output.ts';
import { commandLine } from './views/format.ts';
import { describeBest, describeLeaderboard } from './views/leaderboard.ts';
import { describeModel } from './views/models.ts';
import { describeSweep, describeTask, formatCounts } from './views/work.ts';

export async function sweepLeaderboard(project: ProjectClient, sweep: SweepRecord): Promise<string[]> {
  if (!sweep.best) return [];
  const board = await rank(project, { ...sweep.objective, where: { sweepId: sweep.id } });
  return ['', ...describeLeaderboard(board, Object.keys(sweep.search.space))];
}

/** The hub's own words, which name the metrics that there are. */
async function whyNoBest(project: ProjectClient, { id, objective }: SweepRecord): Promise<string> {
  try {
    await project.models.best({ ...objective, where: { sweepId: id } });
    return '';
  } catch (error) {
    if (hasErrorCode(error, 'no-best-model')) return error.message;
    throw error;
  }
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
  const cause =
    failed && sweep.status !== 'succeeded'
      ? `${failed.name}: ${failed.reason}`
      : await whyNoBest(project, sweep);
  return new CliError('failed', `${outcome} ${cause}`, sweep);
}

async function reportSweep(project: ProjectClient, sweep: SweepRecord): Promise<void> {
  const { best, counts } = sweep;
  // With no objective, nobody asked for a winner.
  if (sweep.status === 'succeeded' && !best && !sweep.objective) {
    note(await whyNoBest(project, sweep));
    return report(sweep, () => describeSweep(sweep));
  }
  if (sweep.status !== 'succeeded' || !best) throw await sweepFailure(project, sweep);
  if (counts.failed > 0) note(`${counts.failed} of ${sweep.trials} trials failed, and are not ranked.`);
  const ranking = await sweepLeaderboard(project, sweep);
  report(best, () => [...ranking, '', ...describeBest(best)]);
}

async function reportTask(project: ProjectClient, task: TaskRecord): Promise<void> {
  requireSuccess(task);
  if (task.missingResults.length > 0)
    note(`The script did not report these results: ${task.missingResults.join(', ')}.`);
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
