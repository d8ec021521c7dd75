import {
  keepPreviousData,
  QueryClient,
  useMutation,
  type UseMutationResult,
  useQuery,
  type UseQueryOptions,
  type UseQueryResult,
} from '@tanstack/react-query';
import { useParams } from 'react-router';
import { call, isOutage, pathOf, type Query } from './http.ts';
import { token } from './state.ts';

const RETRY_MS = 1000;

export const queryClient = new QueryClient({
  defaultOptions: {
    // A hub on this machine is in reach also when the browser says that it is offline.
    queries: { retry: (_count, error) => isOutage(error), retryDelay: RETRY_MS, networkMode: 'always' },
    mutations: { networkMode: 'always' },
  },
});

// Whoever signs in next may have a token that reaches less.
token.subscribe(() => void (token.get() === null && queryClient.clear()));

interface Reading {
  /** It never changes, so events do not make it stale. */
  fixed?: boolean;
  /** For what no event tells of. */
  everyMs?: number | false;
  /** Shows the last answer until the one to a changed query is there. */
  keepsLast?: boolean;
  enabled?: boolean;
}

export function reading<Reply>(
  path: string,
  query: Query = {},
  { fixed, everyMs, keepsLast, enabled }: Reading = {},
): UseQueryOptions<Reply> {
  return {
    queryKey: [fixed ? 'fixed' : 'live', path, query],
    queryFn: ({ signal }) => call<Reply>(path, { query, signal }),
    refetchInterval: everyMs,
    enabled,
    ...(fixed && { staleTime: Infinity }),
    ...(keepsLast && { placeholderData: keepPreviousData }),
  };
}

export const useApi = <Reply>(path: string, query?: Query, options?: Reading): UseQueryResult<Reply> =>
  useQuery(reading<Reply>(path, query, options));

/** Reads again whatever is shown and may have changed. */
export const refresh = (): Promise<void> =>
  queryClient.invalidateQueries({ queryKey: ['live'] }, { cancelRefetch: false });

export function useAction<Result, Input = void>(
  act: (input: Input) => Promise<Result>,
): UseMutationResult<Result, Error, Input> {
  return useMutation({ mutationFn: act, onSuccess: () => void refresh() });
}

export interface Project {
  name: string;
  /** A path of the API. */
  api(...segments: (string | number)[]): string;
  /** The address of a page. */
  page(...segments: string[]): string;
}

export const projectNamed = (name: string): Project => ({
  name,
  api: (...segments) => pathOf('projects', name, ...segments),
  page: (...segments) => pathOf('p', name, ...segments),
});

export const useProject = (): Project => projectNamed(useParams().project!);
