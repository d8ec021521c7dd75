/** How a dataset's nodes are numbered in one table, and which walks are taken on them. */
import { createHash } from 'node:crypto';
import { type GraphDataset, type HeteroDataset, mainType, type Rows } from '#data';
import { HeteroGraph, metapathWalker, Walker } from '#graph';
import { ConfigError } from '../errors.ts';
import { allRows } from '../rows.ts';

export type StaticGraph = GraphDataset | HeteroDataset;

/** One kind of walk. */
export interface Route {
  walker: Walker;
  starts: Int32Array;
}

/** The nodes of one type, which are `count` rows of a table from `first` on. */
export interface NodeRange {
  nodes: Rows;
  nodeType?: string;
  first: number;
  count: number;
}

const typesOf = (dataset: StaticGraph): readonly (Rows & { name?: string })[] =>
  dataset.kind === 'hetero' ? dataset.nodeTypes : [dataset];

export const countNodes = (dataset: StaticGraph): number =>
  typesOf(dataset).reduce((sum, { rowCount }) => sum + rowCount, 0);

/** The same for two datasets only if they have the same nodes in the same order. */
export function hashOfNodes(dataset: StaticGraph): string {
  const types = typesOf(dataset).map(({ name, rowCount, ids }) => [name, rowCount, ids]);
  return createHash('sha256').update(JSON.stringify(types)).digest('hex');
}

/** By default, those of the main type. */
export function nodeRange(dataset: StaticGraph, nodeType?: string): NodeRange {
  if (dataset.kind === 'graph') return { nodes: dataset, first: 0, count: dataset.rowCount };
  const graph = new HeteroGraph(dataset);
  const nodes = graph.nodeType(nodeType ?? mainType(dataset.nodeTypes).name);
  return { nodes, nodeType: nodes.name, first: graph.firstNode(nodes.name), count: nodes.rowCount };
}

/** Those given, or else one that takes the main type's shortest round trips in turn. A plain graph has none. */
export function settleMetapaths(dataset: StaticGraph, given: readonly string[]): string[] {
  if (dataset.kind === 'graph') {
    if (given.length === 0) return [];
    throw new ConfigError(
      `metapaths is ${JSON.stringify(given)}, but the graph has no node types. Leave it out.`,
    );
  }
  if (given.length > 0) return [...given];
  const { name } = mainType(dataset.nodeTypes);
  const trips = new HeteroGraph(dataset).defaultMetapaths(name);
  if (trips.length > 0) return [name + trips.map((trip) => trip.slice(name.length)).join('')];
  throw new ConfigError(`No edge type touches ${name}, so there is no default metapath. Give metapaths.`);
}

/** Make them inside an arena, which then frees them. */
export function routesOf(
  dataset: StaticGraph,
  { metapaths, undirected }: { metapaths: readonly string[]; undirected: boolean },
): Route[] {
  if (dataset.kind === 'graph') {
    const walker = new Walker([{ ...dataset, nodeCount: dataset.rowCount }], { undirected });
    return [{ walker, starts: allRows(dataset) }];
  }
  const graph = new HeteroGraph(dataset);
  return metapaths.map((metapath) => metapathWalker(graph, metapath));
}
