/** A few nodes around one, for drawing. */
import { DataError, listOf, quote } from '../errors.ts';
import { rowId } from '../ids.ts';
import { randomFractions } from '../splits.ts';
import type { Network, NodeGroup } from './network.ts';

const FIRST_HOP = 8;
const SECOND_HOP = 4;

export interface Centre {
  /** Its id. A random node that has edges by default. */
  node?: string;
  /** By default the first that has the id, starting with the main type. */
  type?: string;
  seed?: number;
}

interface Drawing {
  nodes: { id: string; type: string | null; label: string | null; hop: number; degree: number }[];
  edges: number[][];
}

function groupsNamed({ groups }: Network, type: string | undefined): NodeGroup[] {
  const named = groups.filter((group) => type === undefined || group.type === type);
  if (named.length > 0) return named;
  const types = groups.flatMap((group) => (group.type === null ? [] : [quote(group.type)]));
  const fix = types.length > 0 ? `Choose from ${listOf(types)}` : 'Its nodes have no types, so give none';
  throw new DataError(`The dataset has no node type ${quote(type!)}. ${fix}.`);
}

function nodeWithId(groups: readonly NodeGroup[], id: string): number {
  for (const { ids, first, firstRow, count } of groups) {
    const row = ids !== 'row-numbers' ? ids.indexOf(id, firstRow) : /^(0|[1-9]\d*)$/.test(id) ? +id : -1;
    if (row >= firstRow && row < firstRow + count) return first + row - firstRow;
  }
  const noun = groups.length === 1 && groups[0]!.type !== null ? `${quote(groups[0]!.type)} node` : 'node';
  throw new DataError(`The dataset has no ${noun} ${quote(id)}. Give an id as the data wrote it.`);
}

function randomNode({ degrees }: Network, groups: readonly NodeGroup[], random: () => number): number {
  const { first } = groups[0]!;
  const own = degrees.subarray(first, first + groups.reduce((sum, { count }) => sum + count, 0));
  if (own.length === 0) throw new DataError('The dataset has no such nodes, so there is nothing to draw.');
  let skipped = Math.floor(random() * own.reduce((linked, degree) => linked + Math.sign(degree), 0));
  const found = own.findIndex((degree) => degree > 0 && skipped-- === 0);
  return first + Math.max(found, 0);
}

const linksOf = ({ links, offsets }: Network, node: number): Int32Array =>
  links.subarray(offsets[node], offsets[node + 1]);

/** Distinct and ascending, so that a draw depends neither on repeated edges nor on their order. */
function neighborsOf(network: Network, node: number): Int32Array {
  const ends = linksOf(network, node).map((link) => link >> 1);
  return ends.sort().filter((end, i) => end !== node && end !== ends[i - 1]);
}

/** Shuffles only the start of `pool`. */
function draw(pool: Int32Array, most: number, random: () => number): Int32Array {
  for (let i = 0; i < Math.min(most, pool.length); i++) {
    const j = i + Math.floor(random() * (pool.length - i));
    [pool[i], pool[j]] = [pool[j]!, pool[i]!];
  }
  return pool.slice(0, most);
}

function describeNode({ groups, degrees }: Network, node: number, hop: number): Drawing['nodes'][number] {
  const { type, first, firstRow, ids, labels } = groups.find((group) => node < group.first + group.count)!;
  const row = firstRow + node - first;
  const label = labels?.classes[labels.values[row]!] ?? null;
  return { id: rowId(ids, row), type, label, hop, degree: degrees[node]! };
}

/** A node's hop is its distance from the centre in the whole graph, along edges of either direction. */
export function neighborhoodOf(network: Network, { node, type, seed = 0 }: Centre): Drawing {
  const random = randomFractions(seed);
  const groups = groupsNamed(network, type);
  const centre = node === undefined ? randomNode(network, groups, random) : nodeWithId(groups, node);
  const near = neighborsOf(network, centre);
  const isTaken = new Uint8Array(network.degrees.length);
  isTaken[centre] = 1;
  for (const each of near) isTaken[each] = 1;
  const firstHop = draw(near, FIRST_HOP, random);
  const drawn = [centre, ...firstHop];
  for (const via of firstHop) {
    const pool = neighborsOf(network, via).filter((each) => !isTaken[each]);
    for (const far of draw(pool, SECOND_HOP, random)) {
      isTaken[far] = 1;
      drawn.push(far);
    }
  }
  const positions = new Map(drawn.map((each, position) => [each, position]));
  const edges = drawn.flatMap((source, position) => {
    const outgoing = linksOf(network, source).filter((link) => link % 2 === 0 && positions.has(link >> 1));
    return [...new Set(outgoing.sort())].map((link) => [position, positions.get(link >> 1)!]);
  });
  const hopAt = (position: number): number => (position > firstHop.length ? 2 : Math.sign(position));
  return { nodes: drawn.map((each, position) => describeNode(network, each, hopAt(position))), edges };
}
