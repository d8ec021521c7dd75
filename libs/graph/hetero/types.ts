import type { EdgeType } from '#data';

/** What tells an edge type from the others. */
export type Relation = Pick<EdgeType, 'source' | 'name' | 'target'>;

/** Such as `author-writes-paper`. */
export const fullName = ({ source, name, target }: Relation): string => `${source}-${name}-${target}`;

export function reverseOf({ source, name, target }: Relation): Relation {
  return { source: target, name: `rev_${name}`, target: source };
}

export function reversed(type: EdgeType): EdgeType {
  return { ...type, ...reverseOf(type), sources: type.targets, targets: type.sources };
}

/** The position of the edge type that `key` gives by its full name, by its name, or as `source-target`. */
export function findRelation(relations: readonly Relation[], key: string): number {
  const spellings = [
    fullName,
    (type: Relation) => type.name,
    (type: Relation) => `${type.source}-${type.target}`,
  ];
  const matches = spellings
    .map((spell) => relations.filter((type) => spell(type) === key))
    .find((found) => found.length > 0);
  if (matches?.length === 1) return relations.indexOf(matches[0]!);
  const cause = matches ? 'Several edge types go by' : 'There is no edge type';
  throw new RangeError(
    `${cause} ${JSON.stringify(key)}. Give one of ${(matches ?? relations).map(fullName).join(', ')}.`,
  );
}

export function joinIds(parts: readonly Int32Array[]): Int32Array {
  if (parts.length === 1) return parts[0]!;
  const joined = new Int32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let filled = 0;
  for (const part of parts) {
    joined.set(part, filled);
    filled += part.length;
  }
  return joined;
}
