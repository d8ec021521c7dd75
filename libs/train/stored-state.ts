/** Reading a stored model back, into the network that it came from or into one for other classes. */
import type { z } from 'zod';
import { cat, copyState, scope, type StateDict, type Tensor, tensor } from '#tensor';
import { ConfigError } from './errors.ts';
import { parseOrRefuse } from './params.ts';

export function readArchitecture<T>(schema: z.ZodType<T>, architecture: unknown): T {
  return parseOrRefuse(schema, architecture, "The model's architecture cannot be read");
}

export function loadWeights(target: StateDict, saved: StateDict): void {
  try {
    copyState(target, saved);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new ConfigError(
      'The stored weights do not fit the network that these parameters and this dataset make. Leave out the ' +
        `parameters that change its size, or use the dataset that it was trained on. ${error.message.split('. ')[0]}.`,
    );
  }
}

/** Each of `classes` as its position in `known`, or -1. */
export function positionsIn(known: readonly string[], classes: readonly string[]): Int32Array {
  const positions = new Map(known.map((name, position) => [name, position]));
  return Int32Array.from(classes, (name) => positions.get(name) ?? -1);
}

interface ClassChange {
  from: readonly string[];
  to: readonly string[];
  /** The state of a new network with this many outputs. Its shapes show which axes count classes. */
  stateWith(outputs: number): StateDict;
}

/** Like `loadWeights`. A class keeps its weights by name, and a new one those that `target` has drawn for it. */
export function loadForClasses(
  target: StateDict,
  saved: StateDict,
  { from, to, stateWith }: ClassChange,
): void {
  scope(() => {
    const wider = stateWith(to.length + 1);
    const picks = tensor(positionsIn(from, to).map((old, fresh) => (old < 0 ? from.length + fresh : old)));
    const adapted = (name: string, value: Tensor): Tensor => {
      const drawn = target.get(name);
      const axis = drawn?.shape.findIndex((size, i) => size !== wider.get(name)?.size(i)) ?? -1;
      if (!drawn || axis < 0 || `${drawn.shape.with(axis, from.length)}` !== `${value.shape}`) return value;
      return cat([value, drawn.detach().to('cpu')], axis).indexSelect(axis, picks);
    };
    loadWeights(target, new Map([...saved].map(([name, value]) => [name, adapted(name, value)])));
  });
}

/** For a task's console. */
export function describeClassChange(from: readonly string[], to: readonly string[]): string {
  const added = positionsIn(from, to).filter((position) => position < 0).length;
  const kept = to.length - added;
  return `Fine-tuning the stored weights. Classes: ${kept} kept, ${added} new, ${from.length - kept} dropped.`;
}
