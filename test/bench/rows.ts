import type { Lap } from './contender.ts';
import type { Work } from './jobs.ts';

/** Two samplers draw other neighbours, so their counts of edges differ a little. */
const AMOUNT_TOLERANCE = 0.02;

interface Side {
  /** The median lap. */
  seconds: number;
  fastest: number;
  slowest: number;
  /** Edges or events. */
  perSecond: number;
  peakMegabytes: number;
  /** In the last lap of training. */
  loss?: number;
}

export interface Row {
  work: string;
  peer: string;
  /** Our work per second over the peer's. */
  ratio: number;
  target: number | null;
  threads: number;
  ours: Side;
  theirs: Side;
  /** The median seconds of any other peers. */
  slowerPeers: Record<string, number>;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1]! + sorted[(sorted.length - 1) >> 1]!) / 2;
}

const amountOf = (laps: Lap[]): number => median(laps.map((lap) => lap.amount));

function summarize(laps: Lap[]): Side {
  const times = laps.map((lap) => lap.seconds);
  const { peakMegabytes, loss } = laps.at(-1)!;
  return {
    seconds: median(times),
    fastest: Math.min(...times),
    slowest: Math.max(...times),
    perSecond: amountOf(laps) / median(times),
    peakMegabytes,
    loss,
  };
}

/** `peerLaps` has each peer's laps. */
export function compare({ name, peers, target, job }: Work, ourLaps: Lap[], peerLaps: Lap[][]): Row {
  const sides = peerLaps.map((laps, index) => {
    const peer = peers[index]!.name;
    if (Math.abs(amountOf(ourLaps) / amountOf(laps) - 1) <= AMOUNT_TOLERANCE)
      return { peer, side: summarize(laps) };
    throw new Error(
      `In ${name} we counted ${amountOf(ourLaps)} and ${peer} ${amountOf(laps)}, so the work is not the same.`,
    );
  });
  const [fastest, ...slower] = sides.toSorted((a, b) => b.side.perSecond - a.side.perSecond);
  const [ours, { peer, side: theirs }] = [summarize(ourLaps), fastest!];
  const slowerPeers = Object.fromEntries(slower.map((other) => [other.peer, other.side.seconds]));
  return {
    work: name,
    peer,
    ratio: ours.perSecond / theirs.perSecond,
    target,
    threads: job.threads,
    ours,
    theirs,
    slowerPeers,
  };
}

export function toCells({ work, peer, ratio, target, ours, theirs }: Row): string[] {
  const time = ({ seconds, fastest, slowest }: Side): string =>
    `${seconds.toFixed(3)} (${fastest.toFixed(3)}-${slowest.toFixed(3)})`;
  const memory = `${Math.round(ours.peakMegabytes)} / ${Math.round(theirs.peakMegabytes)}`;
  const verdict = target === null ? '' : `${target} ${ratio >= target ? 'met' : 'MISSED'}`;
  return [work, peer, time(ours), time(theirs), memory, ratio.toFixed(2), verdict];
}
