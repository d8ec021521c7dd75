import type { Response } from 'express';
import { z } from 'zod';
import { closedObject, Id, LiveEvent, type EventFilter } from '#protocol';
import type { Envelope } from '#queue';
import { Once } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const EVENT_STREAM = 'text/event-stream';
const KEEP_ALIVE_MS = 15_000;
const TOKEN_CHECK_MS = 2000;
/** A reader that is further behind is cut off. It reconnects, gets `ready` and reads the state anew. */
const MAX_UNSENT_BYTES = 16 * 1024 * 1024;

const EventParameters = closedObject({
  task: Id.optional(),
  sweep: Id.optional(),
  types: Once.transform((text) => text.split(','))
    .pipe(z.array(z.enum(['status', 'metrics', 'logs', 'deleted'])))
    .optional()
    .meta({ description: 'Some of status, metrics, logs and deleted, with commas between.' }),
});

function isWanted({ type, taskId, sweepId }: Envelope, { task, sweep, types }: EventFilter): boolean {
  if (type === 'ready') return true;
  return (!task || task === taskId) && (!sweep || sweep === sweepId) && (!types || types.includes(type));
}

function streamEvents(
  { events, closing }: Hub,
  project: string,
  filter: EventFilter,
  response: Response,
): void {
  response.writeHead(200, { 'content-type': EVENT_STREAM, 'x-accel-buffering': 'no', connection: 'close' });
  // A client that left while its token was checked would never be seen to leave.
  if (response.req.method === 'HEAD' || response.req.socket.destroyed || closing.aborted) {
    return void response.end();
  }
  const send = (text: string): void => {
    if (response.writableLength > MAX_UNSENT_BYTES) response.destroy();
    else if (!response.writableEnded) response.write(text);
  };
  const unsubscribe = events.subscribe(project, (envelope) => {
    if (isWanted(envelope, filter)) send(`event: ${envelope.type}\ndata: ${envelope.json}\n\n`);
  });
  const timer = setInterval(() => send(':\n\n'), KEEP_ALIVE_MS);
  const end = (): void => void response.end();
  closing.addEventListener('abort', end);
  response.on('close', () => {
    unsubscribe();
    clearInterval(timer);
    closing.removeEventListener('abort', end);
  });
}

/** Polled, since Redis may be away and another API may be the one that revokes it. */
function endOnRevocation({ store }: Hub, tokenId: string, response: Response): void {
  const check = async (): Promise<void> => {
    if (response.writableEnded || response.destroyed) return;
    // While MongoDB is away, nothing is revoked and nothing new happens.
    if (await store.tokens.isInForce(tokenId).catch(() => true)) timer.refresh();
    else response.end();
  };
  const timer = setTimeout(() => void check(), TOKEN_CHECK_MS).unref();
}

export const eventRoutes = (hub: Hub): Route[] => [
  route('get', `${PROJECT}/events`, {
    name: 'followEvents',
    summary: "Follow a project's tasks as server-sent events",
    role: 'read',
    query: EventParameters,
    streams: { mediaType: EVENT_STREAM, schema: LiveEvent },
    handle({ path, query, grant, response }) {
      streamEvents(hub, path.project, query, response);
      if (grant.id) endOnRevocation(hub, grant.id, response);
    },
  }),
];
