/** The nodes of a table of events, with one set of ids or with one for users and one for items. */
import type { EventDataset } from '../dataset.ts';
import { counted } from '../errors.ts';
import { compactIds, listIds } from '../ids.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import type { Ends } from '../tables/edge-ends.ts';
import { noteLookalikes } from '../tables/edges.ts';
import { collectIds } from '../tables/id-columns.ts';
import { hasTwoIdSpaces } from '../tables/id-spaces.ts';
import { plainName } from '../tables/names.ts';
import { titleOf, type Table } from '../tables/table.ts';

export type EventNodes = Pick<EventDataset, 'ids' | 'rowCount' | 'firstItem' | 'sources' | 'targets'>;

function inOneSpace(table: Table, ends: Ends, options: CheckedOptions): EventNodes {
  const { ids, rowCount, rows } = collectIds(table, ends, options, { inPlace: true });
  return { ids, rowCount, sources: rows[0]!, targets: rows[1]! };
}

function inTwoSpaces(table: Table, ends: Ends, options: CheckedOptions): EventNodes {
  const [users, items] = [collectIds(table, [ends[0]], options), collectIds(table, [ends[1]], options)];
  const rowCount = users.rowCount + items.rowCount;
  checkLimit('rows', rowCount, table.name);
  return {
    ids: compactIds(listIds(users).concat(listIds(items)), table.name),
    rowCount,
    firstItem: users.rowCount,
    sources: users.rows[0]!,
    targets: items.rows[0]!.map((item) => item + users.rowCount),
  };
}

/** The `u,i` form numbers the items of bipartite data after the users. */
function itemsAfterUsers(nodes: EventNodes): EventNodes {
  const firstItem = nodes.targets.reduce((least, target) => Math.min(least, target));
  return nodes.sources.every((source) => source < firstItem) ? { ...nodes, firstItem } : nodes;
}

function collectNodes(table: Table, ends: Ends, options: CheckedOptions): EventNodes {
  if (hasTwoIdSpaces(table, ends, options)) return inTwoSpaces(table, ends, options);
  const nodes = inOneSpace(table, ends, options);
  return !options.idSpaces && plainName(ends[1].name) === 'i' ? itemsAfterUsers(nodes) : nodes;
}

export function readEventNodes(
  table: Table,
  ends: Ends,
  options: CheckedOptions,
  notes: string[],
): EventNodes {
  const nodes = collectNodes(table, ends, options);
  const [source, target] = ends.map(titleOf);
  noteLookalikes(table, nodes.ids, notes);
  if (options.idSpaces) return nodes;
  notes.push(
    nodes.firstItem === undefined
      ? `An id that occurs in both ${source} and ${target} is one node; --id-spaces two keeps users and items apart.`
      : `The ${counted(nodes.firstItem, 'user')} in ${source} and the items in ${target} are different nodes; ` +
          `--id-spaces one makes them one set.`,
  );
  return nodes;
}

/** Whether some id names both a user and an item. */
export function idsRepeat(nodes: EventNodes): boolean {
  return (
    nodes.firstItem !== undefined && nodes.ids !== 'row-numbers' && new Set(nodes.ids).size < nodes.rowCount
  );
}
