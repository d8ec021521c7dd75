import type { Problem } from '#protocol';
import { API_ROOT, type ErrorCode, hasErrorCode, RunyardError } from '#protocol/wire';
import { isReachable, token } from './state.ts';

export type Query = Record<string, string | number | object | undefined>;

interface Call {
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  query?: Query;
  json?: unknown;
  yaml?: string;
  file?: Blob;
  signal?: AbortSignal;
  /** In place of the one that is signed in. */
  bearer?: string;
}

/** Behind a proxy, the hub may lie under a path. */
const ROOT = location.pathname.replace(/\/[^/]*$/, '');
const PROXY_OUTAGES = [502, 503, 504];

export const pathOf = (...segments: (string | number)[]): string =>
  segments.map((segment) => `/${encodeURIComponent(segment)}`).join('');

export const isOutage = (error: unknown): boolean => hasErrorCode(error, 'unavailable', 'rate-limited');

function outage(): RunyardError {
  isReachable.set(false);
  return new RunyardError(
    'unavailable',
    'The hub cannot be reached. Check that it is running, and try again.',
  );
}

async function refusal(response: Response): Promise<RunyardError> {
  const problem = (await response.json().catch(() => undefined)) as Problem | undefined;
  if (problem?.code ? problem.code === 'unavailable' : PROXY_OUTAGES.includes(response.status))
    return outage();
  return new RunyardError(
    (problem?.code ?? 'internal') as ErrorCode,
    problem?.detail ?? `The hub answered with status ${response.status}.`,
  );
}

export async function send(
  path: string,
  { method = 'GET', query = {}, json, yaml, file, signal, bearer }: Call = {},
): Promise<Response> {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, typeof value === 'object' ? JSON.stringify(value) : String(value)]],
  );
  const sent = bearer ?? token.get();
  const response = await fetch(`${ROOT}${API_ROOT}${path}?${new URLSearchParams(pairs)}`, {
    method,
    signal,
    headers: {
      ...(sent && { authorization: `Bearer ${sent}` }),
      ...(!file &&
        method !== 'GET' && { 'content-type': yaml === undefined ? 'application/json' : 'application/yaml' }),
    },
    body: file ?? yaml ?? JSON.stringify(json),
  }).catch((error: unknown) => {
    throw signal?.aborted ? error : outage();
  });
  if (!response.ok) {
    if (response.status === 401 && bearer === undefined) token.set(null);
    throw await refusal(response);
  }
  isReachable.set(true);
  return response;
}

export async function call<Reply>(path: string, options?: Call): Promise<Reply> {
  const response = await send(path, options);
  const text = await response.text().catch((error: unknown) => {
    throw options?.signal?.aborted ? error : outage();
  });
  return (text === '' ? undefined : JSON.parse(text)) as Reply;
}

function save(href: string, name = ''): void {
  Object.assign(document.createElement('a'), { href, download: name }).click();
}

/** The browser streams it to disk, however large it is. */
export async function download(path: string): Promise<void> {
  const link = await call<{ path: string }>('/download-links', {
    method: 'POST',
    json: { path: API_ROOT + path },
  });
  save(ROOT + link.path);
}

export function saveText(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/octet-stream' }));
  save(href, name);
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
