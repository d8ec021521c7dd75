import { isFinished, type LiveEvent, type LogLine, type SweepRecord, type TaskRecord } from '#client';
import { WARNING } from '../../runner/defaults.ts';
import { commandLine, formatMetric, formatPairs, indent, table } from './format.ts';
import { StatusArea } from './status-area.ts';
import { formatCounts, formatScore } from './work.ts';

const BAR_WIDTH = 16;
const SHOWN_METRICS = 3;

type TaskState = Pick<TaskRecord, 'name' | 'status' | 'reason' | 'metrics'> & { attempt: number };

/** What is shown while a task or a sweep runs: a line for each change, and the latest numbers. */
export class Progress {
  readonly #area = new StatusArea(() => this.#render());
  readonly #states = new Map<string, TaskState>();
  readonly #latest = new Map<string, { step: number; values: Record<string, number> }>();
  readonly #warnings = new Set<string>();
  #isPaused = false;
  #work: TaskRecord | SweepRecord;

  constructor(work: TaskRecord | SweepRecord) {
    this.#work = work;
  }

  update(work: TaskRecord | SweepRecord): void {
    this.#work = work;
    if (!('trials' in work)) return this.#noteWorkers(work);
    const isPaused = work.paused && !isFinished(work.status);
    if (isPaused && !this.#isPaused) {
      this.print(`${work.name} is paused. To go on: ${commandLine('sweep', 'resume', work.id)}`);
    }
    this.#isPaused = isPaused;
    if (work.reason) this.#warn(work.reason);
  }

  /** Catches up with a task whose events may have been missed. */
  noteTask(task: TaskRecord): void {
    this.#change(task.id, { ...task, attempt: task.attempts.length });
    // A lone task's are told with its result.
    if ('trials' in this.#work && task.missingResults.length > 0) {
      this.#warn(`${WARNING}The script gave no result named ${task.missingResults.join(', ')}.`);
    }
  }

  noteEvent(event: LiveEvent): void {
    if (event.type === 'status') this.#change(event.taskId, event);
    if (event.type === 'deleted') this.#states.delete(event.taskId);
    if (event.type === 'logs') this.#passOnWarnings(event.lines);
    if (event.type !== 'metrics') return;
    for (const { key, step, value } of event.points) {
      const shown = this.#latest.get(event.taskId)?.values ?? {};
      // A script's metrics may have any names.
      const hasRoom =
        !this.#work.recipe && (Object.hasOwn(shown, key) || Object.keys(shown).length < SHOWN_METRICS);
      if (key !== 'train_loss' && key !== this.#work.objective?.metric && !hasRoom) continue;
      const values = { ...shown, [key]: value };
      this.#latest.set(event.taskId, { step, values });
    }
  }

  print(text: string): void {
    this.#area.print(text);
  }

  close(): void {
    this.#area.close();
  }

  #passOnWarnings(lines: readonly LogLine[]): void {
    for (const { stream, text } of lines) {
      if (stream === 'system' && text.startsWith(WARNING)) this.#warn(text);
    }
  }

  #warn(text: string): void {
    if (this.#warnings.has(text)) return;
    this.#warnings.add(text);
    this.print(text);
  }

  #noteWorkers(task: TaskRecord): void {
    this.#noteShortage(task);
    const attempt = task.attempts.at(-1);
    if (task.status !== 'running' || !attempt?.workers.length) return;
    const places = attempt.workers.map(
      ({ runnerName, device }, rank) => `${rank} on ${runnerName} (${device})`,
    );
    this.#warn(`Workers of attempt ${attempt.number}: ${places.join(', ')}`);
  }

  #noteShortage({ status, reason }: Pick<TaskState, 'status' | 'reason'>): void {
    if (status === 'queued' && reason) this.#warn(`${this.#work.name} waits. ${reason}`);
  }

  #change(id: string, state: TaskState): void {
    this.#noteShortage(state);
    const before = this.#states.get(id);
    // Events and reads cross, so either may bring old news.
    const age = ({ attempt, status }: TaskState): number => attempt * 2 + (status === 'running' ? 0 : 1);
    if (
      before &&
      (age(state) < age(before) || (age(state) === age(before) && state.status === before.status))
    )
      return;
    this.#states.set(id, state);
    const { name, status, attempt, reason } = state;
    if (status === 'running' && attempt > 1) this.print(`${name} runs again (attempt ${attempt})`);
    if (status === 'queued' && before?.status === 'running') this.print(`${name} is back in its queue`);
    if (!isFinished(status)) return;
    this.#latest.delete(id);
    const detail = status === 'succeeded' ? formatScore(this.#work.objective, state) : reason;
    if (!('trials' in this.#work)) return;
    const tally = `[${this.#countEnded()}/${this.#countAll(this.#work)}]`;
    this.print(`${tally} ${name} ${status}${detail ? `: ${detail}` : ''}`);
  }

  #countEnded(): number {
    return [...this.#states.values()].filter(({ status }) => isFinished(status)).length;
  }

  /** An event may tell of a new trial before the sweep's record does. */
  #countAll({ trials }: SweepRecord): number {
    return Math.max(trials, this.#states.size, 1);
  }

  #render(): string[] {
    const work = this.#work;
    const running = [...this.#states].filter(([, { status }]) => status === 'running');
    const rows = running.map(([id, { name }]) => {
      const latest = this.#latest.get(id);
      return latest
        ? [name, `${work.recipe ? 'epoch' : 'step'} ${latest.step}`, formatPairs(latest.values, formatMetric)]
        : [name, 'running'];
    });
    if (!('trials' in work)) return rows.length > 0 ? table(rows) : [`${work.name}  ${work.status}`];
    const best = work.best ? `; best ${formatScore(work.objective, work.best)}` : '';
    const bar = '#'
      .repeat(Math.floor((BAR_WIDTH * this.#countEnded()) / this.#countAll(work)))
      .padEnd(BAR_WIDTH, '.');
    return [
      `[${bar}] ${formatCounts(work)}${best}${this.#isPaused ? '; paused' : ''}`,
      ...indent(table(rows)),
    ];
  }
}
