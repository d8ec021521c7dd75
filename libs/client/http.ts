import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Problem } from '#protocol';
import {
  API_ROOT,
  hasErrorCode,
  PROBLEM_HEADER,
  RunyardError,
  stringifyJson,
  type ErrorCode,
} from '#protocol/wire';

export interface ClientOptions {
  url: string;
  token: string;
  /** How long a call keeps trying while the API is out of reach or limits its rate. 30 by default; 0 tries once. */
  retrySeconds?: number;
  /** Aborts every call of this client, under way or later. */
  signal?: AbortSignal;
}

export interface Call {
  method: 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Below the API's root, already escaped. */
  path: string;
  query?: Record<string, string | number | readonly string[] | undefined>;
  headers?: OutgoingHttpHeaders;
  json?: unknown;
  /** Opened anew for each try. */
  content?: { size: number; open(): Uint8Array | Readable };
  signal?: AbortSignal;
  onTry?(): void;
}

/** Longer than the pause between an event stream's keep-alive comments. */
const SILENCE_MS = 45_000;
const LOST_CONNECTION = /^(ECONN|ETIMEDOUT|EPIPE|EHOST|ENET|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)/;
const FAILED_HANDSHAKE = /CERT|^UNABLE_TO_VERIFY|^EPROTO$|^ERR_SSL/;

/** A refusal that says how long to wait. */
class RateLimited extends RunyardError {
  readonly waitMs: number;

  constructor(message: string, { headers }: IncomingMessage) {
    super('rate-limited', message);
    this.waitMs =
      1000 * (/^\d{1,4}$/.test(headers['retry-after'] ?? '') ? Number(headers['retry-after']) : 1);
  }
}

function rootOf(url: string): string {
  return url.replace(/\/+$/, '').replace(/\/api\/v1$/, '');
}

/** Whether two addresses are spellings of one API's. */
export function isSameApi(url: string, other: string): boolean {
  const spell = (text: string): string => rootOf(new URL(text).href).replace('//localhost:', '//127.0.0.1:');
  return URL.canParse(url) && URL.canParse(other) && spell(url) === spell(other);
}

export class Http {
  readonly signal: AbortSignal | undefined;
  readonly root: string;
  readonly #token: string;
  readonly #retryMs: number;

  constructor({ url, token, retrySeconds = 30, signal }: ClientOptions) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      const message = `${JSON.stringify(url)} is not an API's address. Write it like http://host:port.`;
      throw new RunyardError('invalid-request', message);
    }
    if (!/^[!-~]*$/.test(token.trim())) {
      throw new RunyardError('unauthorized', 'A token has only ASCII letters, digits and punctuation.');
    }
    this.root = rootOf(url);
    this.#token = token.trim();
    this.#retryMs = retrySeconds * 1000;
    this.signal = signal;
  }

  json<Reply>(call: Call): Promise<Reply> {
    return this.send(call, async (response) => {
      const body = await readText(response);
      if (body === '') return undefined as Reply;
      if (!response.headers['content-type']?.includes('json')) throw this.#notRunyard(response);
      return JSON.parse(body) as Reply;
    });
  }

  /** Makes the call and reads its reply, again and again over an outage. Every call is safe to repeat. */
  async send<Reply>(call: Call, read: (response: IncomingMessage) => Promise<Reply>): Promise<Reply> {
    const signal = call.signal ?? this.signal;
    let deadline: number | undefined;
    for (let pause = 50; ; pause = Math.min(pause * 2, 1000)) {
      try {
        call.onTry?.();
        return await read(await this.#open(call));
      } catch (error) {
        this.signal?.throwIfAborted();
        signal?.throwIfAborted();
        if (!isOutage(error)) throw error;
        deadline ??= performance.now() + this.#retryMs;
        if (performance.now() >= deadline) throw error instanceof RunyardError ? error : this.#down(error);
        const asked = error instanceof RateLimited ? Math.min(error.waitMs, deadline - performance.now()) : 0;
        await sleep(Math.max(pause, asked), undefined, { signal }).catch(() => signal?.throwIfAborted());
      }
    }
  }

  async #open({ method, path, query = {}, headers, json, content, signal }: Call): Promise<IncomingMessage> {
    const url = new URL(this.root + API_ROOT + path);
    for (const [name, values] of Object.entries(query)) {
      for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
    }
    const request = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
    const jsonBody = json === undefined ? undefined : Buffer.from(stringifyJson(json));
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request(url, {
        method,
        signal: signal ?? this.signal,
        timeout: SILENCE_MS,
        headers: {
          authorization: `Bearer ${this.#token}`,
          ...(jsonBody && { 'content-type': 'application/json', 'content-length': jsonBody.length }),
          ...(content && { 'content-type': 'application/octet-stream', 'content-length': content.size }),
          ...headers,
        },
      });
      outgoing.on('response', resolve).on('error', reject);
      outgoing.on('timeout', () => {
        outgoing.destroy(Object.assign(new Error('it went silent'), { code: 'ETIMEDOUT' }));
      });
      const body = jsonBody ?? content?.open();
      if (body === undefined || body instanceof Uint8Array) return void outgoing.end(body);
      body.on('error', (error) => outgoing.destroy(error)).pipe(outgoing);
      outgoing.on('close', () => body.destroy());
    }).catch((error: NodeJS.ErrnoException) => {
      if (FAILED_HANDSHAKE.test(error.code ?? '')) throw this.#noTls(error);
      throw error.code === 'ENOTFOUND' ? this.#notFound(url, error) : error;
    });
    if (response.statusCode! >= 300) throw await this.#failure(response);
    return response;
  }

  async #failure(response: IncomingMessage): Promise<RunyardError> {
    const body =
      (await readText(response)) || decodeURIComponent(String(response.headers[PROBLEM_HEADER] ?? ''));
    const status = response.statusCode!;
    const isProblem = response.headers['content-type']?.startsWith('application/problem+json');
    if (isProblem && body !== '') {
      const problem = JSON.parse(body) as Problem;
      if (problem.code === 'rate-limited') return new RateLimited(problem.detail, response);
      return new RunyardError(problem.code as ErrorCode, problem.detail);
    }
    if (status === 429)
      return new RateLimited(`A proxy at ${this.root} limits the rate of requests. Slow down.`, response);
    return status >= 502 && status <= 504
      ? this.#down(new Error(`status ${status}`))
      : this.#notRunyard(response);
  }

  #down(cause: unknown): RunyardError {
    const { message, code } = cause as NodeJS.ErrnoException;
    const advice = 'Check that it is running and that the address is right.';
    const text = `Cannot reach the API at ${this.root} (${message || code}). ${advice}`;
    return new RunyardError('unavailable', text, { cause });
  }

  #notFound(url: URL, cause: Error): RunyardError {
    const message = `Cannot reach the API: no host is called ${url.hostname}. Check the address.`;
    return new RunyardError('unavailable', message, { cause });
  }

  /** An outage, so that logs wait until it is mended. */
  #noTls(cause: NodeJS.ErrnoException): RunyardError {
    const message = /^(EPROTO|ERR_SSL)/.test(cause.code!)
      ? `${this.root} does not speak TLS. Use http://, or the address of the hub's proxy.`
      : `The certificate of ${this.root} is not trusted (${cause.message}). Check the name, or set NODE_EXTRA_CA_CERTS to its authority's file.`;
    return new RunyardError('unavailable', message, { cause });
  }

  #notRunyard(response: IncomingMessage): RunyardError {
    const message = `${this.root} answered with status ${response.statusCode}, but not as Runyard's API does.`;
    return new RunyardError('invalid-request', `${message} Check the address.`);
  }
}

/** Whether the same call may well succeed later. */
export function isOutage(error: unknown): boolean {
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  return (
    hasErrorCode(error, 'unavailable', 'rate-limited') ||
    (typeof code === 'string' && LOST_CONNECTION.test(code))
  );
}

/** Joins path segments, escaping each. */
export function route(...segments: (string | number)[]): string {
  return segments
    .map((segment) => {
      // A URL would resolve these away, and the call would reach another route.
      if (/^\.{0,2}$/.test(String(segment))) {
        throw new RunyardError('invalid-request', `${JSON.stringify(segment)} is not a valid name or id.`);
      }
      return `/${encodeURIComponent(segment)}`;
    })
    .join('');
}
