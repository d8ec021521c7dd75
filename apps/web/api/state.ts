import { useSyncExternalStore } from 'react';

interface Shared<Value> {
  get(): Value;
  set(value: Value): void;
  subscribe(listener: () => void): () => void;
}

function shared<Value>(value: Value, keep: (value: Value) => void = () => {}): Shared<Value> {
  const listeners = new Set<() => void>();
  return {
    get: () => value,
    set(next) {
      if (next === value) return;
      keep((value = next));
      for (const listener of listeners) listener();
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}

function remembered(key: string): Shared<string | null> {
  return shared(localStorage.getItem(key), (value) =>
    value === null ? localStorage.removeItem(key) : localStorage.setItem(key, value),
  );
}

export const useShared = <Value>({ subscribe, get }: Shared<Value>): Value =>
  useSyncExternalStore(subscribe, get);

/** Not a cookie, which a browser would also send to other ports of the host, and from other sites. */
export const token = remembered('runyard-token');
/** `light` or `dark`. Null follows the system. */
export const theme = remembered('runyard-theme');
export const isReachable = shared(true);
