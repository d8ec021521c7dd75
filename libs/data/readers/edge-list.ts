/** Edges whose nodes are the ids that occur in them. */
import type { GraphDataset, HeteroDataset, NodeType } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { bipartite } from '../hetero.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { textAt } from '../tables/cell-texts.ts';
import { EDGE_ATTRIBUTE_OPTIONS, readEdgeAttributes } from '../tables/edge-attributes.ts';
import { EDGE_OPTIONS, type Ends } from '../tables/edge-ends.ts';
import { noteLookalikes, takeEdgeColumns } from '../tables/edges.ts';
import { collectIds } from '../tables/id-columns.ts';
import { hasTwoIdSpaces } from '../tables/id-spaces.ts';
import { suggestsRole } from '../tables/names.ts';
import { type Table, titleOf } from '../tables/table.ts';
import { TEXT_OPTIONS } from './reader.ts';

export const EDGE_LIST_OPTIONS = [
  ...TEXT_OPTIONS,
  ...EDGE_OPTIONS,
  ...EDGE_ATTRIBUTE_OPTIONS,
  'idSpaces',
] as const satisfies OptionName[];

/** Many benchmark files start with a line of two numbers: of nodes, and of the edges that follow. */
function startsWithCounts({ hasHeader, columns, rowCount }: Table): boolean {
  const [nodes = 0, edges] = columns.map(({ numbers }) => numbers?.[0]);
  if (hasHeader || columns.length !== 2 || rowCount < 3 || edges !== rowCount - 1) return false;
  return edges > nodes && columns.every(({ numbers }) => numbers!.subarray(1).every((id) => id <= nodes));
}

/** `user` and `item`, for user_id and item_id. */
function typeNames(ends: Ends): [string, string] {
  const [source, target] = ends.map(({ name }) => name.replace(/[\s_.-]?(id|Id|ID)$/, '').toLowerCase()) as [
    string,
    string,
  ];
  return source !== target && [source, target].every((name) => /^[a-z]\w*$/.test(name))
    ? [source, target]
    : ['source', 'target'];
}

export function readEdgeList(
  table: Table,
  options: CheckedOptions,
  notes: string[],
): GraphDataset | HeteroDataset {
  if (!options.header && startsWithCounts(table)) {
    throw new DataError(
      `${table.place(0)}: ${quote(table.columns.map((column) => textAt(column, 0)).join(' '))} may count the ` +
        `nodes and edges, or be an edge. Pass --header yes to skip it, or --header no to keep it.`,
    );
  }
  if (table.rowCount === 0)
    throw new DataError(`${table.name} has a header but no edges. Check that it was saved whole.`);
  const columns = takeEdgeColumns(table, {}, options, notes);
  const { ends } = columns;
  const [source, target] = ends.map(titleOf);
  const attributes = readEdgeAttributes(table, columns, options, notes);
  if (hasTwoIdSpaces(table, ends, options)) {
    const sides = ends.map((end) => collectIds(table, [end], options, { inPlace: true }));
    const types = typeNames(ends).map((name, side): NodeType => ({
      name,
      ids: sides[side]!.ids,
      rowCount: sides[side]!.rowCount,
      splits: [],
    }));
    if (!options.idSpaces)
      notes.push(
        `The ids in ${source} and in ${target} are different nodes; --id-spaces one makes them one set.`,
      );
    return bipartite(types[0]!, types[1]!, {
      sources: sides[0]!.rows[0]!,
      targets: sides[1]!.rows[0]!,
      ...attributes,
    });
  }
  const { ids, rowCount, rows } = collectIds(table, ends, options, { inPlace: true });
  noteLookalikes(table, ids, notes);
  // Users and items are often both numbered from 0. "i" stands for item.
  if (!options.idSpaces && table.hasHeader && (!suggestsRole(ends[1].name, 'target') || ends[1].name === 'i'))
    notes.push(
      `An id that occurs in both ${source} and ${target} is one node; --id-spaces two keeps them apart.`,
    );
  return { kind: 'graph', ids, rowCount, sources: rows[0]!, targets: rows[1]!, ...attributes, splits: [] };
}
