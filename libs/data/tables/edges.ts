/** Reads a table with one row per edge. */
import { findLookalikes } from '../cells.ts';
import type { Edges, EdgeType, RowIds } from '../dataset.ts';
import { counted, DataError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { findEdgeColumns, readEdgeAttributes, type EdgeColumns } from './edge-attributes.ts';
import { endsByPosition, namedEnds, type Ends } from './edge-ends.ts';
import { featuresFromColumns, holdsNumbers } from './feature-columns.ts';
import { lookUpIds, type KnownIds } from './id-columns.ts';
import { holdsTimes, listColumns, noteUnused, valuesOf } from './roles.ts';
import { titleOf, type Table } from './table.ts';

type Nodes = KnownIds & { name: string };

interface Layout {
  /** Those that the sources and the targets refer to. */
  nodes: readonly [Nodes, Nodes];
  /** If they are known already. */
  ends?: Ends;
  wantsFeatures?: boolean;
}

export function takeEdgeColumns(
  table: Table,
  layout: Omit<Layout, 'nodes'>,
  options: CheckedOptions,
  notes: string[],
): EdgeColumns {
  const ends = layout.ends ?? namedEnds(table, options) ?? endsByPosition(table, options);
  if (!ends) {
    throw new DataError(
      `${table.name} has ${listColumns(table.columns)}, and it is not clear which are the ends of edges. ` +
        `Pass --source-column and --target-column, each with a name or a number from 1.`,
    );
  }
  checkLimit('edges', table.rowCount, table.name);
  const columns = findEdgeColumns(table, ends, options, layout.wantsFeatures ?? false);
  const { weight, label, features } = columns;
  const parts = [
    `edges from ${titleOf(ends[0])} to ${titleOf(ends[1])}`,
    ...(weight ? [`weights from ${titleOf(weight)}`] : []),
    ...(label ? [`labels from ${titleOf(label)}`] : []),
    ...(features.length > 0 ? [`features from ${listColumns(features)}`] : []),
  ];
  notes.push(...table.notes, `Read ${table.name}: ${parts.join('; ')}.`);
  noteUnused(table, [...ends, weight, label, ...features], notes);
  const others =
    options.timeColumn === undefined ? table.columns.filter((column) => !ends.includes(column)) : [];
  const time = others.find(holdsTimes) ?? (table.hasHeader ? undefined : others.findLast(holdsNumbers));
  if (time) {
    notes.push(
      `The graph is static. If ${titleOf(time)} holds times, --time-column ${time.position + 1} reads timed events.`,
    );
  }
  return columns;
}

export function noteLookalikes(table: Table, ids: RowIds, notes: string[]): void {
  const lookalikes = ids !== 'row-numbers' && findLookalikes(ids);
  if (lookalikes && lookalikes[0] !== lookalikes[1])
    notes.push(
      `In ${table.name}, ids as alike as ${lookalikes.map(quote).join(' and ')} are different nodes.`,
    );
}

function lookUpEnds(table: Table, ends: Ends, sides: Layout['nodes'], options: CheckedOptions): Edges {
  const [sources, targets] = [lookUpIds(ends[0], sides[0], options), lookUpIds(ends[1], sides[1], options)];
  if (!sources.includes(-1) && !targets.includes(-1)) return { sources, targets };

  const isBad = (source: number, edge: number): boolean => source < 0 || targets[edge]! < 0;
  const edge = sources.findIndex(isBad);
  const side = sources[edge]! < 0 ? 0 : 1;
  const [column, nodes] = [ends[side], sides[side]];
  const known = nodes.ids === 'row-numbers' ? `, whose ids are 0 to ${nodes.rowCount - 1}` : '';
  const countsFromOne = known !== '' && !sources.includes(0) && !targets.includes(0);
  const fix = countsFromOne
    ? 'If ids start at 1, list them in an id column of a node table'
    : 'Add the node, or remove the edge';
  throw new DataError(
    `${table.place(edge)}: ${quote(valuesOf(column)[edge]!)} in ${titleOf(column)} is not a node of ${nodes.name}${known} ` +
      `(${counted(sources.filter(isBad).length, 'such edge')} in all). ${fix}.`,
  );
}

export function readTypedEdges(
  table: Table,
  layout: Layout,
  options: CheckedOptions,
  notes: string[],
): Edges & Pick<EdgeType, 'features'> {
  const columns = takeEdgeColumns(table, layout, options, notes);
  const hasFeatures = columns.features.length > 0 && table.rowCount > 0;
  return {
    ...lookUpEnds(table, columns.ends, layout.nodes, options),
    ...readEdgeAttributes(table, columns, options, notes),
    ...(hasFeatures && { features: featuresFromColumns(table, columns.features, options) }),
  };
}

/** Edges between the nodes that the file `nodes.name` defines. */
export function readEdges(table: Table, nodes: Nodes, options: CheckedOptions, notes: string[]): Edges {
  return readTypedEdges(table, { nodes: [nodes, nodes] }, options, notes);
}
