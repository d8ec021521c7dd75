/** Native memory, which the garbage collector cannot weigh and so would free too late. */
export interface Resource {
  dispose(): void;
}

let current: Set<Resource> | undefined;

/** Hands a new resource to the innermost scope. False if there is none. */
export function own(resource: Resource): boolean {
  current?.add(resource);
  return current !== undefined;
}

function runOwnedBy<T>(owned: Set<Resource>, work: () => T): T {
  const enclosing = current;
  current = owned;
  try {
    const result = work();
    if (result instanceof Promise) {
      // It will fail on its freed tensors, and the error below says why better than that one would.
      result.catch(() => undefined);
      throw new TypeError(
        "A scope was given an async function. Across an await it would capture other work's tensors. " +
          'Await outside the scope.',
      );
    }
    return result;
  } finally {
    current = enclosing;
  }
}

/** Owns what is made inside `run` until it is disposed of: for weights and other things that outlive a step. */
export class Arena implements Resource {
  readonly #owned = new Set<Resource>();

  run<T>(work: () => T): T {
    return runOwnedBy(this.#owned, work);
  }

  /** Frees everything. The arena can then be used again. */
  dispose(): void {
    for (const resource of this.#owned) resource.dispose();
    this.#owned.clear();
  }
}

/** Calls `work` with an arena that lasts until its promise settles. */
export async function withArena<T>(work: (arena: Arena) => Promise<T>): Promise<T> {
  const arena = new Arena();
  try {
    return await work(arena);
  } finally {
    arena.dispose();
  }
}

function collectReachable(value: unknown, reached: Set<object>): Set<object> {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || reached.has(value)) {
    return reached;
  }
  reached.add(value);
  const children = value instanceof Map || value instanceof Set ? value.values() : Object.values(value);
  for (const child of children) collectReachable(child, reached);
  return reached;
}

/**
 * Frees the tensors made inside `work`, on return and on throw. Those that it returns, also within arrays,
 * maps and objects, pass to the enclosing scope.
 */
export function scope<T>(work: () => T): T {
  const owned = new Set<Resource>();
  try {
    const result = runOwnedBy(owned, work);
    for (const reached of collectReachable(result, new Set())) {
      if (owned.delete(reached as Resource)) own(reached as Resource);
    }
    return result;
  } finally {
    for (const resource of owned) resource.dispose();
  }
}
