/** Sends a run's logging from a thread of its own, so that it flows while training holds the main one. */
import { randomUUID } from 'node:crypto';
import { writeSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import type { NewPoint } from '#protocol';
import { batchesOf, type LogEntry } from './logs.ts';
import { Outbox, type Destination } from './outbox.ts';
import type { Write } from './spool.ts';

export interface Setup extends Destination {
  /** From /api/v1 on. */
  projectPath: string;
  taskId: string;
}

export type Request =
  | { type: 'log'; points: NewPoint[]; entry?: LogEntry }
  | { type: 'write'; write: Omit<Write, 'url'> }
  | { type: 'flush' }
  /** Sets `done`, for a main thread that can no longer get messages. */
  | { type: 'close'; done: Int32Array };

const TICK_MS = 200;

const port = parentPort!;
const { projectPath, taskId, ...destination } = workerData.setup as Setup;
const heartbeat = workerData.heartbeat as Int32Array;
const outbox = new Outbox(destination, warn);
const points: NewPoint[] = [];
const entries: LogEntry[] = [];

function warn(message: string): void {
  try {
    // A worker's console goes through the main thread, which may be busy.
    writeSync(2, `Runyard: ${message}\n`);
  } catch {
    // Nobody reads it.
  }
}

function sealBatches(): void {
  for (const batch of batchesOf(points.splice(0))) {
    outbox.add({
      path: `${projectPath}/tasks/${taskId}/metrics`,
      body: { batchId: randomUUID(), points: batch },
    });
  }
  for (const batch of batchesOf(entries.splice(0))) {
    outbox.add({ path: `${projectPath}/logs`, body: { batchId: randomUUID(), taskId, entries: batch } });
  }
}

async function handle(request: Request): Promise<void> {
  Atomics.add(heartbeat, 0, 1);
  if (request.type === 'log') {
    points.push(...request.points);
    if (request.entry) entries.push(request.entry);
    return;
  }
  sealBatches();
  if (request.type === 'write') return outbox.add(request.write);
  const outcome = await outbox.flush();
  const isStored = outcome === 'stored';
  if (request.type === 'flush') return port.postMessage(isStored);
  if (outcome === 'spooled') {
    warn(`${destination.url} is out of reach. Its next client sends what waits in ${destination.folder}.`);
  }
  Atomics.store(request.done, 0, 1);
  Atomics.notify(request.done, 0);
  port.postMessage(isStored);
}

port.on('message', (request: Request) => void handle(request));
setInterval(() => {
  Atomics.add(heartbeat, 0, 1);
  sealBatches();
  outbox.tick();
}, TICK_MS);
