import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EventFilter, LiveEvent } from '#protocol';
import { decodeEvent } from './decode.ts';
import { isOutage, type Http } from './http.ts';

export interface EventOptions extends EventFilter {
  /** Ends the iteration. */
  signal?: AbortSignal;
}

const RECONNECT_PAUSE_MS = 100;

/** A project's live events. Reconnects, and yields `ready` each time that it has. */
export async function* liveEvents(
  http: Http,
  projectPath: string,
  { signal: ownSignal, types, ...filter }: EventOptions,
): AsyncGenerator<LiveEvent> {
  const { createParser } = await import('eventsource-parser');
  const signal = AbortSignal.any([ownSignal, http.signal].filter((given) => given !== undefined));
  const query = { ...filter, types: types?.join(',') };
  while (!signal.aborted) {
    let response: IncomingMessage | undefined;
    try {
      response = await http.send(
        { method: 'GET', path: `${projectPath}/events`, query, signal },
        async (r) => r,
      );
      const received: LiveEvent[] = [];
      const parser = createParser({ onEvent: ({ data }) => received.push(decodeEvent(JSON.parse(data))) });
      for await (const chunk of response.setEncoding('utf8')) {
        parser.feed(chunk);
        yield* received.splice(0);
      }
    } catch (error) {
      if (signal.aborted) return;
      // Without a response, `send` has already waited out the outage for as long as it may.
      if (!response || !isOutage(error)) throw error;
    } finally {
      response?.destroy();
    }
    await sleep(RECONNECT_PAUSE_MS);
  }
}
