/** All of a sweep's trials in brief, read without the bulk of their documents. */
import type { Objective, Params, SweepTrials } from '#protocol';
import { importanceOf } from '#search';
import type { Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fromEntries } from './entries.ts';
import type { SweepDoc } from './sweep-document.ts';
import { designOf } from './sweep-tasks.ts';

type Brief = Pick<TaskDoc, '_id' | 'status' | 'reason' | 'params' | 'metrics' | 'summaries'> & {
  trial: number;
  pointJson: string;
  lastStep: number | null;
};

export async function reportTrials(db: Collections, sweep: SweepDoc): Promise<SweepTrials> {
  const { _id: sweepId, objective } = sweep;
  const only = (list: string, key = ''): object => ({
    $filter: { input: `$${list}`, cond: { $eq: ['$$this.key', { $literal: key }] } },
  });
  const brief = {
    trial: 1,
    status: 1,
    reason: 1,
    pointJson: '$schedule.pointJson',
    lastStep: { $max: '$summaries.lastStep' },
    params: only('params', 'seed'),
    metrics: only('metrics', objective?.metric),
    summaries: only('summaries', objective?.metric),
  };
  const docs = await db.tasks.aggregate<Brief>([{ $match: { sweepId } }, { $project: brief }]).toArray();
  const trials = docs
    .sort((a, b) => a.trial - b.trial)
    .map((doc) => {
      const { _id: id, trial, status, lastStep, reason } = doc;
      const params: Params = { ...JSON.parse(doc.pointJson), ...fromEntries(doc.params) };
      return { id, trial, status, params, value: objective && valueOf(doc, objective), lastStep, reason };
    });
  // A pruned trial's value is worse for having been cut short, whatever its parameters.
  const results = trials.flatMap(({ status, params, value }) =>
    status === 'succeeded' && value !== null ? { point: params, value } : [],
  );
  const names = designOf(sweep).space.map(({ name }) => name);
  return { objective, trials, importance: importanceOf(names, results) };
}

function valueOf({ status, metrics, summaries }: Brief, { goal }: Objective): number | null {
  const [result] = status === 'succeeded' ? Object.values(fromEntries<number>(metrics)) : [];
  return result ?? summaries[0]?.[goal] ?? null;
}
