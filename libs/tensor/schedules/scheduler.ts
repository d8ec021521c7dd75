import { requireIn } from '../settings.ts';

/** What a schedule has learned from scores. JSON holds it exactly. */
export type ScheduleMemory = Record<string, number>;

/** The learning rate after `time` epochs or steps, from 0 on. `lr` is the optimizer's own. Any such function will do. */
export interface Schedule {
  (time: number, lr: number, memory: Readonly<ScheduleMemory>): number;
  /** For a schedule that follows validation: the memory after one more score. It is empty at first. */
  observe?(score: number, memory: Readonly<ScheduleMemory>, time: number): ScheduleMemory;
}

export interface SchedulerState {
  time: number;
  memory: ScheduleMemory;
}

/** Keeps an optimizer's `lr` on a schedule, from the moment that it is made. */
export class Scheduler {
  readonly #optimizer: { lr: number };
  readonly #schedule: Schedule;
  readonly #lr: number;
  #state: SchedulerState = { time: 0, memory: {} };

  constructor(optimizer: { lr: number }, schedule: Schedule) {
    this.#optimizer = optimizer;
    this.#schedule = schedule;
    this.#lr = optimizer.lr;
    this.load(this.#state);
  }

  /** Call it after each epoch, or after each of the optimizer's steps. */
  step(): void {
    this.load({ ...this.#state, time: this.#state.time + 1 });
  }

  /** Tells the schedule a validation score. Most take no notice. */
  observe(score: number): void {
    const { time, memory } = this.#state;
    this.load({ time, memory: this.#schedule.observe?.(score, memory, time) ?? memory });
  }

  /** All that `load` needs, in a new scheduler of a new optimizer, to go on from here. */
  state(): SchedulerState {
    return this.#state;
  }

  load(state: SchedulerState): void {
    const rate = this.#schedule(state.time, this.#lr, state.memory);
    this.#optimizer.lr = requireIn('nonNegative', `The schedule's rate at time ${state.time}`, rate);
    this.#state = state;
  }
}
