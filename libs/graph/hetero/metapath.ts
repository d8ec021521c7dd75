import type { EdgeType } from '#data';
import { fullName, joinIds, type Relation, reversed } from './types.ts';

/** The edges that a path may take from one node type to the next, each end numbered within its type. */
export type MetapathStep = Pick<EdgeType, 'source' | 'target' | 'sources' | 'targets'>;

export interface Metapath {
  /** As it was written. */
  name: string;
  /** One more than there are steps. */
  nodeTypes: string[];
  steps: MetapathStep[];
}

const MAX_METAPATH_STEPS = 32;

/** Each way to go on from a node type, under the text that asks for it. The longest text comes first. */
function movesFrom(from: string, edgeTypes: readonly EdgeType[]): [text: string, types: EdgeType[]][] {
  const moves = new Map<string, EdgeType[]>();
  const offer = (text: string, type: EdgeType): void => {
    if (type.source === from) moves.set(text, [...(moves.get(text) ?? []), type]);
  };
  for (const type of edgeTypes) {
    const back = reversed(type);
    for (const way of [type, back]) {
      offer(`-${way.target}`, way);
      offer(`-${way.name}-${way.target}`, way);
    }
    // Between two types, the path itself shows the direction.
    if (type.source !== type.target) offer(`-${type.name}-${back.target}`, back);
  }
  return [...moves].toSorted(([a], [b]) => b.length - a.length);
}

const beginsWith = (text: string, part: string): boolean => text === part || text.startsWith(`${part}-`);

/** Names are matched whole, so they may hold hyphens themselves. */
export function readMetapath(
  name: string,
  nodeTypes: readonly string[],
  edgeTypes: readonly EdgeType[],
): Metapath {
  const refuse = (cause: string): never => {
    throw new RangeError(`The metapath ${JSON.stringify(name.slice(0, 200))} ${cause}`);
  };
  const start =
    nodeTypes.toSorted((a, b) => b.length - a.length).find((type) => beginsWith(name, type)) ??
    refuse(`does not start with a node type. Join some of ${nodeTypes.join(', ')} with hyphens.`);
  const path: Metapath = { name, nodeTypes: [start], steps: [] };
  let rest = name.slice(start.length);
  while (rest !== '') {
    if (path.steps.length === MAX_METAPATH_STEPS)
      refuse(`has more than ${MAX_METAPATH_STEPS} steps. Shorten it.`);
    const source = path.nodeTypes.at(-1)!;
    const [text, types] =
      movesFrom(source, edgeTypes).find(([move]) => beginsWith(rest, move)) ??
      refuse(
        `cannot go on from ${source} to ${JSON.stringify(rest.slice(1, 200))}. ` +
          `Follow these edge types, in either direction: ${edgeTypes.map(fullName).join(', ')}.`,
      );
    const { target } = types[0]!;
    const sources = joinIds(types.map((type) => type.sources));
    path.steps.push({ source, target, sources, targets: joinIds(types.map((type) => type.targets)) });
    path.nodeTypes.push(target);
    rest = rest.slice(text.length);
  }
  if (path.steps.length === 0) refuse('has no step. Give at least two node types, joined by a hyphen.');
  return path;
}

/** To each other type that `type` has edges with and back, and along its edges with itself. */
export function shortestRoundTrips(type: string, relations: readonly Relation[]): string[] {
  const partners = relations.flatMap(({ source, target }) =>
    source === type ? [target] : target === type ? [source] : [],
  );
  return [...new Set(partners)].map((other) =>
    other === type ? `${type}-${type}` : `${type}-${other}-${type}`,
  );
}
