/** Whether the two ends of edges name the same nodes, or two kinds of node that are numbered apart. */
import { DataError } from '../errors.ts';
import type { CheckedOptions } from '../options.ts';
import type { Ends } from './edge-ends.ts';
import { plainName, suggestsRole } from './names.ts';
import { wholeNumbersOf } from './roles.ts';
import { type Table, titleOf } from './table.ts';

export const USERS_AND_ITEMS = [
  /^(user|customer|reviewer)(id|idx|name)?$/,
  /^(item|product|movie|page|article|song|track|book)(id|idx|name)?$/,
] as const;
export const PEERS = [
  [/^origin$/, /^dest(ination)?$/],
  [/^sender(id)?$/, /^(receiver|recipient)(id)?$/],
  [/^from(address|account|user)$/, /^to(address|account|user)$/],
] as const;
const SHORTEST_STEM = 4;

const areNamed = (ends: Ends, patterns: readonly RegExp[]): boolean =>
  patterns.every((pattern, side) => pattern.test(plainName(ends[side]!.name)));

/** As in user1 and user2, follower and followed, or from_bank and to_bank. */
function nameOneKind(ends: Ends): boolean {
  if (PEERS.some((pair) => areNamed(ends, pair))) return true;
  if (suggestsRole(ends[0].name, 'source') || suggestsRole(ends[1].name, 'target')) return true;
  const [first, second] = ends.map(({ name }) => plainName(name).replace(/id$/, '')) as [string, string];
  if (first.slice(0, -1) === second.slice(0, -1)) return true;
  return (
    first.slice(0, SHORTEST_STEM) === second.slice(0, SHORTEST_STEM) ||
    first.slice(-SHORTEST_STEM) === second.slice(-SHORTEST_STEM)
  );
}

export function hasTwoIdSpaces(table: Table, ends: Ends, { idSpaces }: CheckedOptions): boolean {
  if (idSpaces) return idSpaces === 'two';
  if (areNamed(ends, USERS_AND_ITEMS)) return true;
  if (!table.hasHeader || nameOneKind(ends)) return false;
  const [source, target] = ends.map((end) => wholeNumbersOf(end));
  // Names, and large numbers, do not meet by chance. Two counters do.
  const shared = [0, 1].find((id) => source?.includes(id) && target?.includes(id));
  if (shared === undefined) return false;
  throw new DataError(
    `In ${table.name}, ${ends.map(titleOf).join(' and ')} both have the id ${shared}, which may be one node or two of ` +
      'different kinds. Pass --id-spaces one or --id-spaces two.',
  );
}
