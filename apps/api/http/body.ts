import { promisify } from 'node:util';
import { raw, type Request, type Response } from 'express';
import type { z } from 'zod';
import { LIMITS, parseJson, parseSpec, parseSpecText, parseWith, RunyardError, type Spec } from '#protocol';
import type { BodyReader } from './route.ts';
import { requireTameYaml } from './yaml-limits.ts';

// Any type, so that `curl -d` works without a header.
const readRaw = promisify(raw({ type: () => true, limit: LIMITS.bodyBytes }));

export function bodyTooLarge(): RunyardError {
  const message = `The body is larger than ${LIMITS.bodyBytes} bytes. Send it in parts, or content as a blob.`;
  return new RunyardError('too-large', message);
}

/** For a body whose length is not declared. */
function overflowOf(request: Request): Promise<never> {
  let left: number = LIMITS.bodyBytes;
  return new Promise((_resolve, reject) => {
    request.on('data', function count({ length }: Buffer) {
      if ((left -= length) >= 0) return;
      request.off('data', count);
      reject(bodyTooLarge());
    });
  });
}

async function readText(request: Request, response: Response): Promise<string> {
  // The parser would refuse it too, but only after all of it has arrived.
  if (Number(request.headers['content-length']) > LIMITS.bodyBytes) throw bodyTooLarge();
  await Promise.race([readRaw(request, response), overflowOf(request)]);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(request.body as Buffer | undefined);
  } catch {
    throw new RunyardError('invalid-request', 'The body is not UTF-8 text. Encode it as UTF-8.');
  }
}

function toValue(text: string): unknown {
  return text.trim() === '' ? {} : parseJson(text, 'The body');
}

export function jsonBody<Body>(schema: z.ZodType<Body>): BodyReader<Body> {
  return {
    mediaTypes: ['application/json'],
    schema,
    read: async (request, response) =>
      parseWith(schema, toValue(await readText(request, response)), 'invalid-request'),
  };
}

/** Leaves the parsing to the route, for one that reports a spec's faults in its reply. */
export function unparsedSpecBody(schema: z.ZodType<Spec>): BodyReader<() => Spec> {
  return {
    mediaTypes: ['application/json', 'application/yaml'],
    schema,
    async read(request, response) {
      const text = await readText(request, response);
      const isYaml = /yaml/i.test(request.headers['content-type'] ?? '');
      return () => {
        if (!isYaml) return parseSpec(toValue(text));
        requireTameYaml(text);
        return parseSpecText(text);
      };
    },
  };
}

export function specBody(schema: z.ZodType<Spec>): BodyReader<Spec> {
  const reader = unparsedSpecBody(schema);
  return { ...reader, read: async (request, response) => (await reader.read(request, response))() };
}

export const bytesBody: BodyReader<AsyncIterable<Buffer>> = {
  mediaTypes: ['application/octet-stream'],
  // The connection must outlive a failed write, to carry the reason back.
  read: async (request) => request.iterator({ destroyOnReturn: false }),
};
