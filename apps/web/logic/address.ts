import { useSearchParams } from 'react-router';

export interface Address {
  get(key: string): string | undefined;
  all(key: string): string[];
  /** Undefined or empty takes a key out. Only with `remember` does Back undo it. */
  set(
    changes: Record<string, string | readonly string[] | undefined>,
    options?: { remember?: boolean },
  ): void;
}

/** A view's settings live in its address, so that it can be shared. */
export function useAddress(): Address {
  const [search, setSearch] = useSearchParams();
  return {
    get: (key) => search.get(key) ?? undefined,
    all: (key) => search.getAll(key),
    set(changes, { remember = false } = {}) {
      // From the location, which is ahead of `search` between two changes in one event.
      const next = new URLSearchParams(location.hash.split('?')[1]);
      for (const [key, values] of Object.entries(changes)) {
        next.delete(key);
        for (const value of [values || []].flat()) next.append(key, value);
      }
      setSearch(next, { replace: !remember });
    },
  };
}

export const toggled = (items: readonly string[], item: string): string[] =>
  items.includes(item) ? items.filter((each) => each !== item) : [...items, item];
