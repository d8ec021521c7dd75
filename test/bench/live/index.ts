/** The rows of `npm run bench` that time `runyard sample --stream`. */
import { median } from '../rows.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';
import { randomLines, startSampler } from './command.ts';

const STRATEGIES = ['random', 'edge-weight', 'top-k'];
const [FEW_EDGES, MANY_EDGES] = [1_000_000, 10_000_000];
const QUERIES = 50_000;
const LAPS = 5;
const WANTED_EDGES_PER_SECOND = 1_000_000;
/** A cost that followed the graph's size would give 0.1. */
const FLAT = 0.67;

/** A graph can grow in two ways. These give its vertices for a number of edges. */
const GROWTHS = {
  vertices: (edges: number): number => edges / 20,
  degree: (): number => 1000,
};
type Growth = keyof typeof GROWTHS;

interface Timing {
  /** Of the larger graph, from the start of the process to its first answer. */
  edgesPerSecond: number;
  /** Per query, in the smaller graph and in the larger. */
  microseconds: [number, number];
}

function remembered<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => known.get(key) ?? known.set(key, make(key)).get(key)!;
}

const inputsOf = remembered((growth: Growth) =>
  [FEW_EDGES, MANY_EDGES].map((edgeCount) => {
    const vertices = GROWTHS[growth](edgeCount);
    return {
      edgeCount,
      edges: randomLines(edgeCount, (below) => `e ${below(vertices)} ${below(vertices)} ${1 + below(100)}`),
      queries: randomLines(QUERIES, (below) => `q ${below(vertices)}`),
    };
  }),
);

async function time(strategy: string, growth: Growth, threads: number): Promise<Timing> {
  const sides = [];
  for (const input of inputsOf(growth)) {
    const sampler = startSampler(strategy, threads);
    const seconds = await sampler.time([...input.edges, Buffer.from('q 0\n')], 1);
    sides.push({ ...input, sampler, seconds, laps: [] as number[] });
  }
  for (let lap = 0; lap < LAPS; lap++) {
    for (const { sampler, queries, laps } of sides) laps.push(await sampler.time(queries, QUERIES));
  }
  for (const { sampler, edgeCount } of sides) await sampler.finish(edgeCount);
  const [few, many] = sides.map(({ laps }) => (median(laps) / QUERIES) * 1e6);
  return { edgesPerSecond: MANY_EDGES / sides[1]!.seconds, microseconds: [few!, many!] };
}

function row(
  work: string,
  peer: string,
  unit: string,
  [ours, theirs]: [number, number],
  ratio: number,
  target: number,
): ScoreRow {
  return {
    work,
    peer,
    ratio,
    target,
    met: ratio >= target,
    ours: { [unit]: ours },
    theirs: { [unit]: theirs },
  };
}

export function liveWorks(threads: number): ScoreWork[] {
  return STRATEGIES.flatMap((strategy) => {
    const timing = remembered((growth: Growth) => time(strategy, growth, threads));
    const appends = {
      name: `live: appends, ${strategy}`,
      async measure(): Promise<ScoreRow> {
        const rate = (await timing('vertices')).edgesPerSecond;
        return row(
          this.name,
          'the goal',
          'edges/s',
          [rate, WANTED_EDGES_PER_SECOND],
          rate / WANTED_EDGES_PER_SECOND,
          1,
        );
      },
    };
    const queries = (Object.keys(GROWTHS) as Growth[]).map((growth) => ({
      name: `live: queries, ${strategy}, 10x ${growth}`,
      async measure(): Promise<ScoreRow> {
        const [few, many] = (await timing(growth)).microseconds;
        return row(this.name, 'a tenth of the edges', 'µs/query', [many, few], few / many, FLAT);
      },
    }));
    return [appends, ...queries];
  });
}
