/** One stream of events for the page. An event only says that it is time to read again, so none can be missed. */
import { createParser } from 'eventsource-parser';
import { useEffect, useSyncExternalStore } from 'react';
import { type Query, send } from './http.ts';
import { projectNamed, refresh } from './queries.ts';

const REST_MS = 400;
const RECONNECT_MS = 1000;
/** Longer than the pause between the stream's keep-alive comments. */
const SILENCE_MS = 45_000;

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** However many events come, reading rests for as long as it took, so a busy project does not load its hub. */
function pacedRefresh(): () => void {
  let [isWanted, isBusy] = [false, false];
  const work = async (): Promise<void> => {
    for (isBusy = true; isWanted;) {
      isWanted = false;
      const began = performance.now();
      await refresh();
      await pause(Math.min(Math.max(REST_MS, performance.now() - began), 10 * REST_MS));
    }
    isBusy = false;
  };
  return () => {
    isWanted = true;
    if (!isBusy) void work();
  };
}

async function listen(path: string, query: Query, onEvent: () => void, signal: AbortSignal): Promise<void> {
  const silence = new AbortController();
  const { body } = await send(path, { query, signal: AbortSignal.any([signal, silence.signal]) });
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
  const parser = createParser({ onEvent });
  for (;;) {
    const timer = setTimeout(() => silence.abort(), SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    parser.feed(value);
  }
}

function onVisibility(listener: () => void): () => void {
  document.addEventListener('visibilitychange', listener);
  return () => document.removeEventListener('visibilitychange', listener);
}

/** A hidden tab lets go, because a browser has only six connections to a host. */
export function useLiveUpdates(project: string | undefined, task: string | undefined): void {
  const isHidden = useSyncExternalStore(onVisibility, () => document.hidden);
  useEffect(() => {
    if (project === undefined || isHidden) return undefined;
    const leaving = new AbortController();
    const onEvent = pacedRefresh();
    const follow = async (): Promise<void> => {
      while (!leaving.signal.aborted) {
        await listen(
          projectNamed(project).api('events'),
          task ? { task } : { types: 'status,deleted' },
          onEvent,
          leaving.signal,
        ).catch(() => {});
        await pause(RECONNECT_MS);
      }
    };
    void follow();
    return () => leaving.abort();
  }, [project, task, isHidden]);
}
