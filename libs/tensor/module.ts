import { noGrad } from './runtime.ts';
import { Tensor } from './tensor.ts';

export type StateDict = ReadonlyMap<string, Tensor>;

/** Several states as one, each under its key and a dot. */
export function joinStates(parts: Readonly<Record<string, StateDict>>): StateDict {
  return new Map(
    Object.entries(parts).flatMap(([key, state]) =>
      [...state].map(([name, value]) => [`${key}.${name}`, value]),
    ),
  );
}

/** The part that `joinStates` put under `key`. */
export function stateUnder(key: string, state: StateDict): StateDict {
  const within = [...state].filter(([name]) => name.startsWith(`${key}.`));
  return new Map(within.map(([name, value]) => [name.slice(key.length + 1), value]));
}

export function cloneState(state: StateDict): StateDict {
  return noGrad(() => new Map([...state].map(([name, value]) => [name, value.clone()])));
}

/** Copies `source` into `target`, or changes nothing unless both have the same names and shapes. */
export function copyState(target: StateDict, source: StateDict): void {
  const shapeIn = (state: StateDict, name: string): string =>
    state.has(name) ? `of shape [${state.get(name)?.shape}]` : 'absent';
  for (const name of new Set([...target.keys(), ...source.keys()])) {
    if (shapeIn(source, name) !== shapeIn(target, name)) {
      throw new RangeError(
        `"${name}" is ${shapeIn(source, name)} in the saved state, but ${shapeIn(target, name)} here. ` +
          'Load the state into the architecture that it was saved from.',
      );
    }
  }
  noGrad(() => source.forEach((value, name) => target.get(name)?.copy_(value)));
}

/** A part of a network. Its state is every Tensor in its fields, its sub-modules and its arrays of either. */
export abstract class Module {
  training = true;

  /** The module's own tensors, not copies, under dotted names such as `layers.0.weight`. */
  stateDict(): StateDict {
    const state = new Map<string, Tensor>();
    visitFields(this, '', (value, name) => {
      if (value instanceof Tensor) state.set(name, value);
    });
    return state;
  }

  loadStateDict(state: StateDict): void {
    copyState(this.stateDict(), state);
  }

  /** The tensors that learn, each once even if it is shared. */
  parameters(): Tensor[] {
    return [...new Set(this.stateDict().values())].filter((value) => value.requiresGrad);
  }

  /** This module and all within it. */
  modules(): Module[] {
    const found = new Set<Module>([this]);
    visitFields(this, '', (value) => {
      if (value instanceof Module) found.add(value);
    });
    return [...found];
  }

  train(training = true): this {
    for (const module of this.modules()) module.training = training;
    return this;
  }

  eval(): this {
    return this.train(false);
  }

  /** Replaces the module's tensors, so make an optimizer only afterwards. */
  to(device: string): this {
    const moved = new Map<Tensor, Tensor>();
    visitFields(this, '', (value, _name, replace) => {
      if (!(value instanceof Tensor) || value.device === device) return;
      if (!moved.has(value)) moved.set(value, value.detach().to(device).requiresGrad_(value.requiresGrad));
      replace(moved.get(value));
    });
    return this;
  }
}

type Visitor = (value: unknown, name: string, replace: (value: unknown) => void) => void;

function visitFields(holder: object, prefix: string, visit: Visitor): void {
  for (const [key, value] of Object.entries(holder)) {
    visit(value, prefix + key, (replacement) => void Reflect.set(holder, key, replacement));
    if (value instanceof Module || Array.isArray(value)) visitFields(value, `${prefix}${key}.`, visit);
  }
}
