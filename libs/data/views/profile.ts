/** How a dataset's degrees, times and classes are distributed. */
import type { Dataset, Labels } from '../dataset.ts';
import { rowId } from '../ids.ts';
import type { Network } from './network.ts';

const TIME_BINS = 40;
const MOST_CLASSES = 50;
const SAMPLE_IDS = 5;

/** Bin i is from edge i up to, but without, edge i + 1. */
interface Histogram {
  edges: number[];
  counts: number[];
}

interface Profile {
  degrees: Histogram | null;
  times: Histogram | null;
  classes: { name: string; count: number }[];
  sampleIds: string[];
}

function degreeHistogram(degrees: Int32Array): Histogram {
  const bins: number[] = [];
  for (const degree of degrees) {
    const bin = 32 - Math.clz32(degree);
    bins[bin] = (bins[bin] ?? 0) + 1;
  }
  const counts = Array.from(bins, (count) => count ?? 0);
  return { edges: [0, ...counts.map((_, bin) => 2 ** bin)], counts };
}

/** `times` ascend. Whole times get bins of a whole width, or some bins would hold more ticks than others. */
function timeHistogram(times: Float64Array, countAt: (position: number) => number): Histogram | null {
  const [first = NaN, last = NaN] = [times[0], times.at(-1)];
  const span = last - first;
  if (!Number.isFinite(span)) return null;
  const even =
    span === 0 || times.every(Number.isInteger)
      ? Math.ceil((span + 1) / TIME_BINS)
      : span / (TIME_BINS - 0.5);
  // Far from zero, a narrower bin would have equal edges.
  const width = Math.max(even, 2 * Number.EPSILON * Math.max(-first, last), Number.MIN_VALUE);
  const [edges, counts] = [[first], [] as number[]];
  for (let i = 0; edges.at(-1)! <= last;) {
    const end = first + edges.length * width;
    let count = 0;
    while (times[i]! < end) count += countAt(i++);
    edges.push(end);
    counts.push(count);
  }
  return { edges, counts };
}

function timesOf(dataset: Dataset): Histogram | null {
  if (dataset.kind === 'events') return timeHistogram(dataset.times, () => 1);
  if (dataset.kind !== 'snapshots') return null;
  const { snapshots } = dataset;
  const times = Float64Array.from(snapshots, ({ time }) => time);
  return timeHistogram(times, (i) => snapshots[i]!.sources.length);
}

function labelsOf(dataset: Dataset): Labels[] {
  if (dataset.kind === 'snapshots') return dataset.snapshots.flatMap(({ labels }) => labels ?? []);
  const labels = (dataset.kind === 'events' && dataset.eventLabels) || dataset.labels;
  return labels ? [labels] : [];
}

function commonestClasses(lists: readonly Labels[]): Profile['classes'] {
  const classes = lists[0]?.classes.map((name) => ({ name, count: 0 })) ?? [];
  for (const { values } of lists) for (const value of values) if (classes[value]) classes[value].count++;
  return classes.sort((a, b) => b.count - a.count).slice(0, MOST_CLASSES);
}

/** Of the main type, and with edges if any has them. */
function sampleIdsOf({ ids, rowCount }: Dataset, network: Network | undefined): string[] {
  const degrees = network?.degrees.subarray(0, network.groups[0]!.count);
  const linked = degrees?.some((degree) => degree > 0) ? degrees : undefined;
  const found: string[] = [];
  for (let row = 0; row < (linked?.length ?? rowCount) && found.length < SAMPLE_IDS; row++)
    if (linked?.[row] !== 0) found.push(rowId(ids, row));
  return found;
}

export function profileOf(dataset: Dataset, network: Network | undefined): Profile {
  return {
    degrees: network ? degreeHistogram(network.degrees) : null,
    times: timesOf(dataset),
    classes: commonestClasses(labelsOf(dataset)),
    sampleIds: sampleIdsOf(dataset, network),
  };
}
