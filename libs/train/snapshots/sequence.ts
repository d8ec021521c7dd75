/** A dataset as snapshots in order: given as such, or cut from events. */
import {
  type Dataset,
  type EventDataset,
  formatTime,
  parseTime,
  type Snapshot,
  type SnapshotDataset,
} from '#data';
import { scope, tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import { type InputParams, MAX_SNAPSHOTS } from './params.ts';

export const NOT_SNAPSHOTS =
  'It has neither snapshots nor times. Add it again with a column of times (--time-column).';

export type TimedDataset = EventDataset | SnapshotDataset;

export function requireTimed(dataset: Dataset): TimedDataset {
  if (dataset.kind === 'events' || dataset.kind === 'snapshots') return dataset;
  throw new ConfigError(`The dataset is a ${dataset.kind}. ${NOT_SNAPSHOTS}`);
}

/** The length of a snapshot, or null if the dataset has its own. Whole times get a whole length. */
export function snapshotSpan(dataset: TimedDataset, params: InputParams): number | null {
  if (dataset.kind === 'snapshots') {
    if (params.snapshot_span === null) return null;
    throw new ConfigError(
      `snapshot_span is ${params.snapshot_span}, but the dataset is in snapshots already. Leave it out.`,
    );
  }
  if (params.snapshot_span !== null) return params.snapshot_span;
  const ends = [dataset.times[0]!, dataset.times.at(-1)!] as const;
  const range = ends[1] - ends[0];
  if (ends.every(Number.isInteger)) {
    const isWhole = scope(() => tensor(dataset.times).remainder(1).amax().item() === 0);
    if (isWhole) return Math.ceil((range + 1) / params.snapshot_count);
  }
  // A little longer, so that the last event does not open a snapshot of its own.
  return (range / params.snapshot_count) * (1 + 1e-6) || 1;
}

export interface Slice extends Snapshot {
  /** If it was cut from events: the position of its first among them. */
  firstEvent?: number;
}

/** Snapshot k has the events from k spans after the first, up to but not at k + 1 spans. */
function cutEvents({ sources, targets, times }: EventDataset, span: number): Slice[] {
  const first = times[0]!;
  const count = Math.floor((times.at(-1)! - first) / span) + 1;
  if (count > MAX_SNAPSHOTS) {
    throw new ConfigError(
      `A snapshot_span of ${span} cuts the events into ${count} snapshots, past the limit of ${MAX_SNAPSHOTS}. ` +
        "Give a longer one, in the dataset's own unit of time.",
    );
  }
  const starts = Float64Array.from({ length: count }, (_, index) => first + index * span);
  const firstEvents = scope(() => tensor(times).searchsorted(tensor(starts)).toArray());
  return firstEvents.map((start, index) => {
    const end = firstEvents[index + 1];
    return {
      time: starts[index]!,
      sources: sources.subarray(start, end),
      targets: targets.subarray(start, end),
      firstEvent: start,
    };
  });
}

export class Sequence {
  readonly slices: readonly Slice[];
  private readonly dated: boolean;

  constructor(
    readonly dataset: TimedDataset,
    readonly span: number | null,
  ) {
    this.slices = dataset.kind === 'events' ? cutEvents(dataset, span ?? Infinity) : dataset.snapshots;
    this.dated = dataset.kind === 'events' && dataset.dated;
  }

  get length(): number {
    return this.slices.length;
  }

  /** When a snapshot starts. `length` gives the one that would come next. */
  timeOf(index: number): number {
    const [before, last] = [this.slices.at(-2)?.time, this.slices.at(-1)!.time];
    return this.slices[index]?.time ?? last + (this.span ?? (before === undefined ? 1 : last - before));
  }

  labelOf(index: number): string {
    return formatTime(this.timeOf(index), this.dated);
  }

  /** The snapshot that a time as the user wrote it lies in, from `first` up to `last`, where any later time also lies. */
  indexAt(text: string | undefined, first: number, last: number): number {
    if (text === undefined) return last;
    const time = parseTime(text, this.dated);
    for (let index = last; index >= first; index--) if (this.timeOf(index) <= time) return index;
    throw new ConfigError(
      `time is ${text}, but the model has no snapshot to go by then. Give ${this.labelOf(first)} or later.`,
    );
  }
}
