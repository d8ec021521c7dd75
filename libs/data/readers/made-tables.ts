/** Formats that amount to a table of edges, and perhaps one of nodes, are read as those tables would be. */
import type { CheckedOptions } from '../options.ts';
import type { SourceFile } from '../source.ts';
import { findEventColumns } from '../tables/event-columns.ts';
import { readEdges } from '../tables/edges.ts';
import { NONE } from '../tables/roles.ts';
import { readRows, ROW_OPTIONS } from '../tables/rows.ts';
import type { Column, Table } from '../tables/table.ts';
import { EDGE_LIST_OPTIONS, readEdgeList } from './edge-list.ts';
import type { Reading } from './reader.ts';
import { EVENT_OPTIONS, readEventTable } from './timed-events.ts';

export interface GraphTables {
  edges: Table;
  nodes?: Table;
}

/** What GEXF and Cytoscape say of a node for their own use. */
const NOT_FEATURES = ['caption', 'SUID', 'selected'];

/** Such columns, and copies of the ids, may be numbers and would then pass for features. */
function nodeOptions({ columns }: Table, options: CheckedOptions): CheckedOptions {
  const ids = columns.find(({ name }) => name === 'id');
  const isCopy = (column: Column): boolean =>
    column !== ids &&
    /name|value/.test(column.name) &&
    column.texts().every((cell, row) => cell === ids?.texts()[row]);
  const asked = [options.idColumn, options.labelColumn, ...(options.featureColumns ?? [])];
  const ignored = columns
    .filter(
      (column) => (NOT_FEATURES.includes(column.name) || isCopy(column)) && !asked.includes(column.name),
    )
    .map(({ name }) => name);
  return { ...options, ignoreColumns: [...ignored, ...(options.ignoreColumns ?? [])] };
}

export async function readGraphTables(
  { edges, nodes }: GraphTables,
  files: readonly SourceFile[],
  options: CheckedOptions,
): Promise<Reading> {
  const notes: string[] = [];
  const rows =
    nodes && readRows(nodes, nodeOptions(nodes, options), { isNodeTable: true, wantsFeatures: true }, notes);
  // As in a folder, only a static graph can keep one label for each node.
  const columns =
    rows?.labels && options.timeColumn === undefined ? undefined : findEventColumns(edges, options);
  if (columns) {
    const own = nodes
      ? [`The nodes in ${nodes.name} are not used; --time-column ${NONE} reads a static graph with them.`]
      : [];
    return {
      dataset: await readEventTable(edges, columns, {}, options, own),
      files,
      options: EVENT_OPTIONS,
      notes: own,
    };
  }
  if (!rows)
    return { dataset: readEdgeList(edges, options, notes), files, options: EDGE_LIST_OPTIONS, notes };
  const links = readEdges(edges, { ...rows, name: nodes.name }, options, notes);
  return {
    dataset: { kind: 'graph', ...rows, ...links },
    files,
    options: [...EDGE_LIST_OPTIONS, ...ROW_OPTIONS],
    notes,
  };
}
