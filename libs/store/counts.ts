import type { RecordKind, Where } from '#protocol';
import type { Collections } from './database.ts';
import { listingOf } from './listings.ts';
import { countMatching, namesField } from './query/selection.ts';
import { MAY_ADD_TRIALS } from './sweep-document.ts';
import { UNFINISHED } from './usage.ts';

const BY_STATUS = { project: 1, status: 1 };

export class Counts {
  constructor(private readonly db: Collections) {}

  of(kind: RecordKind, project: string, where: Where = {}): Promise<number> {
    // Left to itself, MongoDB may count in an index that has a key for each metric of each task.
    const needsOnlyStatus = kind === 'tasks' && Object.keys(where).every((field) => field === 'status');
    return countMatching(listingOf(this.db, kind, project), where, needsOnlyStatus ? BY_STATUS : undefined);
  }

  /**
   * Queued and running tasks. A tracked run that was killed never ends, so those count only on request.
   * A sweep that is between two trials counts as one, if one of its trials matches.
   */
  async unfinished(project: string, where: Where = {}, askingTaskId?: string): Promise<number> {
    const listing = listingOf(this.db, 'tasks', project);
    const among = (scope: object): Promise<number> =>
      countMatching({ ...listing, scope: { project, ...scope } }, where);
    // Read first: a sweep that closes meanwhile has by then made its last trial.
    const openSweeps = await this.db.sweeps.distinct('_id', { project, ...MAY_ADD_TRIALS });
    // A script that waited for itself would wait for ever.
    const others = askingTaskId ? { _id: { $ne: askingTaskId } } : {};
    const tasks = await among({
      ...UNFINISHED,
      ...others,
      ...(!namesField(where, 'kind') && { kind: { $ne: 'tracked' } }),
    });
    if (tasks > 0 || askingTaskId || namesField(where, 'id') || namesField(where, 'status')) return tasks;
    const trials = await Promise.all(openSweeps.map((sweepId) => among({ sweepId })));
    return trials.filter((count) => count > 0).length;
  }
}
