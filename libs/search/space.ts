import { invalidSpec, LIMITS, quote, suggest, type Params } from '#protocol';
import { indexOf, sizeOf, type Distribution } from './distribution.ts';

export interface Parameter {
  name: string;
  distribution: Distribution;
  /** It is part of a point only if each of these other parameters has one of the values. */
  when: readonly (readonly [name: string, values: readonly unknown[]])[];
}

/** Each parameter comes after those that it depends on. */
export type SearchSpace = readonly Parameter[];

/** Checks the conditions, and keeps the given order as far as they allow. */
export function toSpace(parameters: readonly Parameter[]): SearchSpace {
  const byName = new Map(parameters.map((parameter) => [parameter.name, parameter]));
  const placed = new Set<Parameter>();
  const place = (parameter: Parameter, waiting: readonly string[]): void => {
    if (placed.has(parameter)) return;
    const refuse = (problem: string): Error =>
      invalidSpec(`search.space.${parameter.name}.when ${problem}`, ['search', 'space', parameter.name]);
    const chain = [...waiting, parameter.name];
    if (waiting.includes(parameter.name))
      throw refuse(`goes in a circle: ${chain.join(', ')}. Drop a condition.`);
    for (const [name, wanted] of parameter.when) {
      const parent = byName.get(name);
      if (!parent)
        throw refuse(`names ${quote(name)}, which is not searched. ${suggest(name, [...byName.keys()])}`);
      if (parent.distribution.kind !== 'values')
        throw refuse(`names ${quote(name)}, which is a range. List its values.`);
      const { values } = parent.distribution;
      const known = new Set(values.map((value) => JSON.stringify(value)));
      if (wanted.length === 0 || !wanted.every((value) => known.has(JSON.stringify(value)))) {
        throw refuse(
          `wants ${name} in ${quote(wanted)}, but its values are ${quote(values)}. Choose among them.`,
        );
      }
      place(parent, chain);
    }
    placed.add(parameter);
  };
  for (const parameter of parameters) place(parameter, []);
  return [...placed];
}

export function applies({ when }: Parameter, point: Params): boolean {
  return when.every(([name, values]) => Object.hasOwn(point, name) && indexOf(values, point[name]) >= 0);
}

/** Asks for a value of each parameter that applies, given the values before it. */
export function buildPoint(
  space: SearchSpace,
  choose: (parameter: Parameter, index: number) => unknown,
): Params {
  // Without a prototype, `__proto__` is a name like any other.
  const point: Params = Object.create(null);
  space.forEach((parameter, index) => {
    if (applies(parameter, point)) point[parameter.name] = choose(parameter, index);
  });
  return { ...point };
}

/** How many different points there are. Branches are counted only until they exceed what a sweep may have. */
export function sizeOfSpace(space: SearchSpace): number {
  const parents = new Set(space.flatMap(({ when }) => when.map(([name]) => name)));
  const sizeFrom = (index: number, chosen: Params): number => {
    const parameter = space[index];
    if (!parameter) return 1;
    const { name, distribution } = parameter;
    if (!applies(parameter, chosen)) return sizeFrom(index + 1, chosen);
    if (!parents.has(name) || distribution.kind !== 'values')
      return sizeOf(distribution) * sizeFrom(index + 1, chosen);
    let size = 0;
    for (const value of distribution.values) {
      if (size > LIMITS.trials) return Infinity;
      size += sizeFrom(index + 1, { ...chosen, [name]: value });
    }
    return size;
  };
  return sizeFrom(0, {});
}
