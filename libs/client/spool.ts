/** Writes that could not be sent wait in a folder, a file each, for any later client of the same API. */
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, homeFolder, setting } from '#local';
import { API_ROOT, isPlainObject, RunyardError, stringifyJson } from '#protocol/wire';
import { Http, isOutage, isSameApi, type ClientOptions } from './http.ts';

const METHODS = ['POST', 'PUT', 'PATCH'] as const;

/** The Python client reads and writes the same shape. It holds no token. */
export interface Write {
  url: string;
  /** POST if absent. */
  method?: (typeof METHODS)[number];
  /** From /api/v1 on. */
  path: string;
  body: unknown;
}

let written = 0;

export function spoolFolder(): string {
  return setting('RUNYARD_SPOOL') ?? join(homeFolder(), 'spool');
}

/** The file appears whole, under a name that sorts after this process's earlier ones. */
export function spool(folder: string, write: Write): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // Not the wall clock, which may be set back.
  const now = Math.floor(performance.timeOrigin + performance.now());
  const file = join(folder, `${now}-${String(written++).padStart(9, '0')}-${randomUUID().slice(0, 8)}.json`);
  writeFileSync(`${file}.partial`, stringifyJson(write));
  renameSync(`${file}.partial`, file);
  return file;
}

/** Another client may take any file at any moment. */
function unlessGone<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

export function discard(file: string): void {
  rmSync(file, { force: true });
}

export function spooledFiles(folder: string): string[] {
  const names = unlessGone(() => readdirSync(folder)) ?? [];
  return names
    .filter((name) => name.endsWith('.json'))
    .sort()
    .map((name) => join(folder, name));
}

function parseWrite(text: string): Write {
  const damaged = new RunyardError('invalid-request', 'The file is damaged.');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw damaged;
  }
  if (!isPlainObject(value) || typeof value.url !== 'string') throw damaged;
  const { url, path, body } = value;
  const method = METHODS.find((known) => known === (value.method ?? 'POST'));
  if (!method || typeof path !== 'string' || !path.startsWith(`${API_ROOT}/projects/`)) throw damaged;
  return { url, method, path, body };
}

export async function send(http: Http, { method = 'POST', path, body }: Write): Promise<void> {
  await http.json({ method, path: path.slice(API_ROOT.length), json: body });
}

/** What became of a spooled file: a refusal is a sentence for the user. */
type Outcome = { sent: boolean; refusal?: string };

/** Sends one file if it is for this API. Throws on an outage, and then the file stays. */
export async function sendFile(http: Http, url: string, file: string): Promise<Outcome> {
  try {
    const text = unlessGone(() => readFileSync(file, 'utf8'));
    const write = text === undefined ? undefined : parseWrite(text);
    if (!write || !isSameApi(write.url, url)) return { sent: false };
    await send(http, write);
  } catch (error) {
    if (isOutage(error) || !(error instanceof RunyardError)) throw error;
    return { sent: false, refusal: settleRefused(file, error) };
  }
  discard(file);
  return { sent: true };
}

function settleRefused(file: string, error: RunyardError): string {
  if (error.code === 'not-found') {
    discard(file);
    return `Logged values were dropped. ${error.message}`;
  }
  // Another token may do.
  const kept = ['unauthorized', 'forbidden'].includes(error.code)
    ? file
    : file.replace(/\.json$/, '.refused');
  unlessGone(() => renameSync(file, kept));
  return `Logged values were refused, and are kept in ${kept}. ${error.message}`;
}

/** Sends what waits for this API, in order. Throws `unavailable` if an outage outlasts `retrySeconds`. */
export async function sendSpooled({
  folder = spoolFolder(),
  ...options
}: ClientOptions & { folder?: string }): Promise<{ sent: number; refusals: string[] }> {
  const http = new Http(options);
  const outcomes: Outcome[] = [];
  for (const file of spooledFiles(folder)) outcomes.push(await sendFile(http, options.url, file));
  return {
    sent: outcomes.filter(({ sent }) => sent).length,
    refusals: outcomes.flatMap(({ refusal }) => refusal ?? []),
  };
}
