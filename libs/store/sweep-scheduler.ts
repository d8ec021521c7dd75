import type { Params } from '#protocol';
import { expectedTrials, nextTrials, paramsOf, roomFor, type Design } from '#search';
import { clockTime, secondsFromNow } from './clock.ts';
import { newId, type Collections } from './database.ts';
import type { Observer } from './observer.ts';
import type { SweepDoc } from './sweep-document.ts';
import { designOf, SweepTasks, type CompleteParams, type PendingTrial } from './sweep-tasks.ts';
import { missingInput } from './usage.ts';

const WATCHED = { watched: { $exists: true } };

/**
 * Makes sweeps' trials, and keeps them within their limits. It works from MongoDB alone, and stores each decision
 * in one write that fails if the sweep has changed since it was read, so any number of APIs may race.
 */
export class SweepScheduler {
  readonly tasks: SweepTasks;
  /** The given observer, which also advances a sweep as soon as one of its trials starts or ends. */
  readonly observer: Observer;
  /** Per sweep: the last turn that was asked for, and whether it has yet to begin. */
  readonly #turns = new Map<string, { done: Promise<void>; isWaiting: boolean }>();

  constructor(
    private readonly db: Collections,
    observer: Observer,
    complete: CompleteParams,
  ) {
    this.tasks = new SweepTasks(db, observer, complete);
    this.observer = {
      ...observer,
      event: (project, event) => {
        observer.event(project, event);
        if (!event.sweepId || (event.type !== 'status' && event.type !== 'deleted')) return;
        // The reconciler tries again, and reports what keeps failing.
        this.advance(event.sweepId).catch(() => {});
      },
    };
  }

  /** Calls that come while a sweep is being advanced share one further turn. */
  advance(id: string): Promise<void> {
    const last = this.#turns.get(id);
    if (last?.isWaiting) return last.done;
    const take = async (): Promise<void> => {
      turn.isWaiting = false;
      try {
        while (await this.#step(id));
      } finally {
        if (this.#turns.get(id) === turn) this.#turns.delete(id);
      }
    };
    const turn = { isWaiting: true, done: (last?.done ?? Promise.resolve()).then(take, take) };
    this.#turns.set(id, turn);
    return turn.done;
  }

  /** Notices time limits, and does what an API that died left undone. One sweep's fault holds up no other. */
  async advanceAll(): Promise<void> {
    const failures: unknown[] = [];
    const sweeps = await this.db.sweeps
      .find(WATCHED, { projection: { _id: 1 } })
      .sort({ createdAt: 1 })
      .toArray();
    for (const { _id } of sweeps) await this.advance(_id).catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  /** Does the next thing that is due. False if there is none. */
  async #step(id: string): Promise<boolean> {
    const sweep = await this.db.sweeps.findOne({ _id: id, ...WATCHED });
    if (!sweep) return false;
    if (sweep.pendingJson) return this.tasks.createPending(sweep).then(() => true);

    const design = designOf(sweep);
    const { concurrency, max_minutes: minutes } = design.search;
    const { open, pausedAt, deadline } = sweep;
    if (deadline instanceof Date && deadline <= (pausedAt ?? clockTime())) {
      const reason = `The search's time was up: max_minutes is ${minutes}.`;
      const isCutShort = (await this.tasks.cancelUnstarted(id, reason)) > 0 || open;
      return this.#close(sweep, { deadline: 'passed', ...(isCutShort && { reason }) });
    }

    const { queued, running, hasChanged } = await this.tasks.admit(
      id,
      pausedAt ? 0 : (concurrency ?? Infinity),
    );
    if (hasChanged) return true;
    const isLimited = pausedAt !== null || concurrency !== undefined || minutes !== undefined;
    if (!open && (!isLimited || queued + running === 0)) {
      await this.db.sweeps.updateOne({ _id: id, revision: sweep.revision }, { $unset: { watched: true } });
      return false;
    }
    if (pausedAt) return false;
    const hasBegun = running > 0 || (queued === 0 && sweep.made.length > 0);
    if (minutes && !deadline && hasBegun)
      return this.#change(sweep, { deadline: secondsFromNow(60 * minutes) });
    const room = roomFor(design, queued, running);
    return open && room > 0 && this.#decide(sweep, design, room);
  }

  async #decide(sweep: SweepDoc, design: Design, room: number): Promise<boolean> {
    const isValid = (point: Params): boolean =>
      this.tasks.completed(sweep, paramsOf(design, { point, repeat: 0 })) !== undefined;
    const { added, made, isOpen } = nextTrials(
      design,
      sweep.made,
      await this.tasks.trialsOf(sweep),
      room,
      isValid,
    );
    if (added.length === 0) return !isOpen && this.#close(sweep, {});
    const reason = await missingInput(this.db, sweep);
    if (reason) return this.#close(sweep, { reason });
    const before = countOf(sweep.made);
    const pending = added.map((trial, index): PendingTrial => ({
      ...trial,
      id: newId(),
      trial: before + index + 1,
    }));
    const trials = Math.max(countOf(made), isOpen ? expectedTrials(design) : 0);
    return this.#change(sweep, { made, trials, open: isOpen, pendingJson: JSON.stringify(pending) });
  }

  #close(sweep: SweepDoc, changes: Partial<SweepDoc>): Promise<true> {
    return this.#change(sweep, { ...changes, open: false, trials: countOf(sweep.made) });
  }

  /** Whether this or another's change came first, there is a new state to look at. */
  async #change({ _id, revision }: SweepDoc, changes: Partial<SweepDoc>): Promise<true> {
    await this.db.sweeps.updateOne({ _id, revision }, { $set: changes, $inc: { revision: 1 } });
    return true;
  }
}

function countOf(made: readonly number[]): number {
  return made.reduce((sum, count) => sum + count, 0);
}
