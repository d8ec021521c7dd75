/**
 * Which parameters matter: a random forest's permutation importance (Breiman, 2001), on the rows that each tree did
 * not see. Half of the rise in squared error estimates the variance that a parameter causes, alone or with others.
 */
import type { Params } from '#protocol';
import type { Rng } from './algorithm.ts';
import { growTree, predict, type Column } from './regression-tree.ts';
import { seededRng } from './rng.ts';

const MIN_CONFIGURATIONS = 8;
/** More are sampled, so that the time does not grow with the sweep. */
const MAX_CONFIGURATIONS = 1500;
const MAX_LEVELS = 32;
const MAX_LEAVES = 150;
const TREES = { least: 8, most: 200, cellsInAll: 150_000 };

interface Result {
  point: Params;
  value: number;
}

/** The largest first. What the shares lack of 1 is noise, or needs more trials. Null with too few results. */
export function importanceOf(
  searched: readonly string[],
  results: readonly Result[],
): { name: string; share: number }[] | null {
  const names = searched.filter((name) => name !== 'seed');
  const rng = seededRng(0);
  const rows = sampleOf(meansOverSeeds(names, results), MAX_CONFIGURATIONS, rng);
  if (rows.length < MIN_CONFIGURATIONS) return null;
  const columns = names.map((name) => columnOf(name, rows, rng));
  const effects = effectsOf(columns, standardized(rows.map(({ value }) => value)), rng);
  // An interaction counts for each of its parameters, so the effects may add up to more than the variance.
  const whole = Math.max(1, sumOf(effects));
  return names
    .map((name, index) => ({ name, share: effects[index]! / whole }))
    .sort((a, b) => b.share - a.share);
}

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

const valueIn = (point: Params, name: string): unknown =>
  Object.hasOwn(point, name) ? point[name] : undefined;

function meansOverSeeds(names: readonly string[], results: readonly Result[]): Result[] {
  const configurations = new Map<string, Result & { count: number }>();
  for (const { point, value } of results) {
    if (!Number.isFinite(value)) continue;
    const key = JSON.stringify(names.map((name) => valueIn(point, name)));
    const known = configurations.get(key);
    if (known) known.value += (value - known.value) / ++known.count;
    else configurations.set(key, { point, value, count: 1 });
  }
  return [...configurations.values()];
}

/** In random order. */
function sampleOf<Item>(items: readonly Item[], most: number, rng: Rng): Item[] {
  const pool = [...items];
  const size = Math.min(most, pool.length);
  for (let index = 0; index < size; index++) {
    const other = index + Math.floor(rng() * (pool.length - index));
    [pool[index], pool[other]] = [pool[other]!, pool[index]!];
  }
  return pool.slice(0, size);
}

/** With variance 1, or all 0 if they are equal. */
function standardized(values: readonly number[]): number[] {
  const largest = Math.max(...values.map(Math.abs)) || 1;
  const offsets = values.map((value) => value / largest - values[0]! / largest);
  const mean = sumOf(offsets) / values.length;
  const deviation = Math.sqrt(sumOf(offsets.map((value) => (value - mean) ** 2)) / (values.length - 1));
  return offsets.map((value) => (value - mean) / (deviation || 1));
}

/** Numbers are coded by rank, so a log scale needs no care. */
function columnOf(name: string, rows: readonly Result[], rng: Rng): Column {
  const own = rows.map(({ point }) => valueIn(point, name));
  const present = own.filter((value) => value !== undefined);
  // Where it does not apply it gets a random value. Its absence would tell of its parent, and take the parent's share.
  const values = own.map((value) =>
    value === undefined ? present[Math.floor(rng() * present.length)] : value,
  );
  const isOrdered = values.every((value) => typeof value === 'number');
  const keys: unknown[] = isOrdered ? values : values.map((value) => JSON.stringify(value));
  const distinct = [...new Set(keys)];
  if (isOrdered) distinct.sort((a, b) => Number(a) - Number(b));
  const levels = isOrdered ? Math.min(MAX_LEVELS, distinct.length) : distinct.length;
  const codeOf = new Map(distinct.map((key, rank) => [key, Math.floor((rank * levels) / distinct.length)]));
  return { codes: Int32Array.from(keys, (key) => codeOf.get(key)!), levels, isOrdered };
}

/** The rows must be in random order, since each takes its swapped values from a fixed distance away. */
function effectsOf(columns: readonly Column[], targets: readonly number[], rng: Rng): number[] {
  const count = targets.length;
  const trees = Math.min(TREES.most, Math.max(TREES.least, TREES.cellsInAll / (count * columns.length)));
  const rises = columns.map(() => 0);
  let tests = 0;
  for (let grown = 0; grown < trees; grown++) {
    const seen = targets.map(() => Math.floor(rng() * count));
    const tree = growTree(columns, targets, seen, Math.ceil(count / MAX_LEAVES));
    const isSeen = new Set(seen);
    const shift = 1 + Math.floor(rng() * (count - 1));
    for (const [row, target] of targets.entries()) {
      if (isSeen.has(row)) continue;
      const error = (predict(tree, columns, row) - target) ** 2;
      for (let column = 0; column < columns.length; column++)
        rises[column]! += (predict(tree, columns, row, column, (row + shift) % count) - target) ** 2 - error;
      tests += 1;
    }
  }
  return rises.map((rise) => Math.max(0, rise / (2 * tests)));
}
