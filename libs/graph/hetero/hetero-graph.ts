import type { EdgeType, NodeType } from '#data';
import { scope, Tensor, tensor } from '#tensor';
import type { EdgeList } from '../graph.ts';
import { heteroAddon } from './addon.ts';
import { type Metapath, readMetapath, shortestRoundTrips } from './metapath.ts';
import { findRelation, fullName, joinIds, type Relation, reversed } from './types.ts';

const MAX_METAPATH_EDGES = 100_000_000;

/** All nodes type after type, and all edges likewise. */
export interface HomogeneousGraph extends EdgeList {
  /** Each node's type, as a position in the heterogeneous graph's list. */
  nodeTypes: Int32Array;
  /** Each edge's type, likewise. */
  edgeTypes: Int32Array;
  /** Present if any edge type has weights. The others' edges weigh 1. */
  weights?: Float32Array;
}

function requireDistinct(what: string, names: readonly string[]): void {
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new RangeError(`Two ${what} are called ${JSON.stringify(repeated)}. Give each its own name.`);
}

const shifted = (ids: Int32Array, by: number): Int32Array => (by === 0 ? ids : ids.map((id) => id + by));

const positionsRepeated = (counts: readonly number[]): Int32Array =>
  joinIds(counts.map((count, position) => new Int32Array(count).fill(position)));

/**
 * Node and edge types, each with its own attributes. Nodes are numbered within their type. It is immutable and holds
 * no native memory, and the graphs that its methods return share its arrays.
 */
export class HeteroGraph {
  readonly nodeTypes: readonly NodeType[];
  readonly edgeTypes: readonly EdgeType[];

  constructor({ nodeTypes, edgeTypes }: { nodeTypes: readonly NodeType[]; edgeTypes: readonly EdgeType[] }) {
    this.nodeTypes = nodeTypes;
    this.edgeTypes = edgeTypes;
    requireDistinct('node types', this.metadata().nodeTypes);
    requireDistinct('edge types', edgeTypes.map(fullName));
    for (const type of edgeTypes) this.requireEnds(type);
  }

  get nodeCount(): number {
    return this.nodeTypes.reduce((sum, type) => sum + type.rowCount, 0);
  }

  metadata(): { nodeTypes: string[]; edgeTypes: Relation[] } {
    return {
      nodeTypes: this.nodeTypes.map((type) => type.name),
      edgeTypes: this.edgeTypes.map(({ source, name, target }) => ({ source, name, target })),
    };
  }

  nodeTypeIndex(name: string): number {
    const index = this.nodeTypes.findIndex((type) => type.name === name);
    if (index >= 0) return index;
    throw new RangeError(
      `There is no node type ${JSON.stringify(name)}. Give one of ${this.metadata().nodeTypes.join(', ')}.`,
    );
  }

  nodeType(name: string): NodeType {
    return this.nodeTypes[this.nodeTypeIndex(name)]!;
  }

  /** `key` is `author-writes-paper`, or where that is enough `writes` or `author-paper`. */
  edgeType(key: string): EdgeType {
    return this.edgeTypes[findRelation(this.edgeTypes, key)]!;
  }

  /** The number of a type's first node in `toHomogeneous()`. */
  firstNode(type: string): number {
    return this.nodeTypes.slice(0, this.nodeTypeIndex(type)).reduce((sum, each) => sum + each.rowCount, 0);
  }

  /** Each record has new names under the old ones. */
  rename(names: { nodeTypes?: Record<string, string>; edgeTypes?: Record<string, string> }): HeteroGraph {
    const nodes = new Map(
      Object.entries(names.nodeTypes ?? {}).map(([old, name]) => [this.nodeType(old).name, name]),
    );
    const edges = new Map(
      Object.entries(names.edgeTypes ?? {}).map(([old, name]) => [this.edgeType(old), name]),
    );
    const renamed = (type: string): string => nodes.get(type) ?? type;
    return new HeteroGraph({
      nodeTypes: this.nodeTypes.map((type) => ({ ...type, name: renamed(type.name) })),
      edgeTypes: this.edgeTypes.map((type) => ({
        ...type,
        source: renamed(type.source),
        name: edges.get(type) ?? type.name,
        target: renamed(type.target),
      })),
    });
  }

  /** After the edge types come their reverses, called `rev_NAME`, but for those that the graph has already. */
  withReverseTypes(): HeteroGraph {
    const [present, reverses] = [this.edgeTypes, this.edgeTypes.map(reversed)];
    const paired = (index: number): boolean =>
      reverses.some((back) => fullName(back) === fullName(present[index]!)) ||
      present.some((type) => fullName(type) === fullName(reverses[index]!));
    const missing = reverses.filter((_, index) => !paired(index));
    return new HeteroGraph({ nodeTypes: this.nodeTypes, edgeTypes: [...present, ...missing] });
  }

  toHomogeneous(): HomogeneousGraph {
    const { nodeTypes, edgeTypes } = this;
    const graph: HomogeneousGraph = {
      nodeCount: this.nodeCount,
      sources: joinIds(edgeTypes.map((type) => shifted(type.sources, this.firstNode(type.source)))),
      targets: joinIds(edgeTypes.map((type) => shifted(type.targets, this.firstNode(type.target)))),
      nodeTypes: positionsRepeated(nodeTypes.map((type) => type.rowCount)),
      edgeTypes: positionsRepeated(edgeTypes.map((type) => type.sources.length)),
    };
    if (!edgeTypes.some((type) => type.weights)) return graph;
    const weights = new Float32Array(graph.sources.length).fill(1);
    let first = 0;
    for (const type of edgeTypes) {
      if (type.weights) weights.set(type.weights, first);
      first += type.sources.length;
    }
    return { ...graph, weights };
  }

  /**
   * Reads node types joined by hyphens, such as `paper-author-paper`. A step follows every edge type between its two
   * node types in either direction, unless one is named between them: `paper-cites-paper`, `paper-rev_cites-paper`.
   */
  parseMetapath(text: string): Metapath {
    return readMetapath(text, this.metadata().nodeTypes, this.edgeTypes);
  }

  /** The shortest metapaths that lead from a type back to it. */
  defaultMetapaths(type: string): string[] {
    return shortestRoundTrips(this.nodeType(type).name, this.edgeTypes);
  }

  /** The edge type that has one edge from each node to each that the metapath reaches from it. */
  metapathGraph(path: string | Metapath, maxEdges = MAX_METAPATH_EDGES): EdgeType {
    const { name, nodeTypes, steps } = typeof path === 'string' ? this.parseMetapath(path) : path;
    return scope(() => {
      const found = heteroAddon().metapathPairs(
        steps.map((step) => tensor(step.sources)),
        steps.map((step) => tensor(step.targets)),
        Math.max(...nodeTypes.map((type) => this.nodeType(type).rowCount)),
        maxEdges,
      );
      const [starts, ends] = [new Tensor(found.starts), new Tensor(found.ends)];
      if (starts.numel > maxEdges) {
        throw new RangeError(
          `The metapath ${name} joins more than ${maxEdges} pairs of nodes, which is the limit. ` +
            'Give metapaths that are shorter, or that avoid the nodes with the most edges.',
        );
      }
      const edges = { sources: starts.toTypedArray('int32'), targets: ends.toTypedArray('int32') };
      return { source: nodeTypes[0]!, name, target: nodeTypes.at(-1)!, ...edges };
    });
  }

  /** One node type alone, with an edge type per metapath along which each node hears from those that it reaches. */
  metapathNeighbors(type: string, metapaths: readonly string[]): HeteroGraph {
    const repeated = metapaths.find((text, index) => metapaths.indexOf(text) !== index);
    if (repeated !== undefined) throw new RangeError(`metapaths lists ${repeated} twice. Give each once.`);
    const paths = metapaths.map((text) => this.parseMetapath(text));
    const open = paths.find(({ nodeTypes }) => nodeTypes[0] !== type || nodeTypes.at(-1) !== type);
    if (open) {
      throw new RangeError(
        `The metapath ${open.name} must begin and end at ${type}. Give one such as ${this.defaultMetapaths(type)[0]}.`,
      );
    }
    return new HeteroGraph({
      nodeTypes: [this.nodeType(type)],
      edgeTypes: paths.map((path) => ({ ...reversed(this.metapathGraph(path)), name: path.name })),
    });
  }

  private requireEnds(type: EdgeType): void {
    if (type.sources.length !== type.targets.length) {
      throw new RangeError(
        `${fullName(type)} has ${type.sources.length} sources and ${type.targets.length} targets. Give one of each per edge.`,
      );
    }
    for (const [end, ids] of [
      [type.source, type.sources],
      [type.target, type.targets],
    ] as const) {
      // Once all types share one numbering, a stray id would silently name a node of another type.
      const { rowCount } = this.nodeType(end);
      const stray = ids.find((id) => id < 0 || id >= rowCount);
      if (stray === undefined) continue;
      throw new RangeError(
        `${fullName(type)} has an edge at ${end} ${stray}, but that type has ${rowCount} nodes. Number each type from 0.`,
      );
    }
  }
}
