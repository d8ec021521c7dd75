/** Sends a task's results from a thread of its own, so that they flow while training holds the main one. */
import { parentPort } from 'node:worker_threads';
import { type AttemptWriter, Client, type NewPoint } from '#client';
import { Batcher } from '../batcher.ts';
import { CheckpointQueue, type QueuedCheckpoint } from './checkpoint-queue.ts';

export type Request =
  | { type: 'open'; url: string; token: string; project: string; taskId: string }
  | { type: 'points'; points: NewPoint[] }
  | { type: 'checkpoint'; id: number; checkpoint: QueuedCheckpoint }
  | { type: 'flush'; id: number };

export type Reply = { type: 'done'; id: number } | { type: 'failed'; message: string };

const CHECKPOINT_PAUSE_MS = 1000;

const port = parentPort!;
const reply = (message: Reply): void => port.postMessage(message);
const fail = (error: unknown): void => reply({ type: 'failed', message: (error as Error).message });

let writer: AttemptWriter;
const points = new Batcher<NewPoint>((batch) => writer.logMetrics(batch), fail);
const checkpoints = new CheckpointQueue(async ({ step, bytes, keep }) => {
  try {
    // Or a resumed task would have a gap in its curves.
    await points.flush();
    await writer.saveCheckpoint({ step, content: bytes, keep });
  } catch (error) {
    fail(error);
    throw error;
  }
}, CHECKPOINT_PAUSE_MS);

async function handle(request: Request): Promise<void> {
  switch (request.type) {
    case 'open': {
      const { url, token, project, taskId } = request;
      // No time limit: the daemon ends this process when the lease is lost.
      writer = new Client({ url, token, retrySeconds: Infinity }).project(project).attempt(taskId);
      return;
    }
    case 'points':
      return request.points.forEach((point) => points.add(point));
    case 'checkpoint':
      await checkpoints.add(request.checkpoint);
      return reply({ type: 'done', id: request.id });
    case 'flush':
      await Promise.all([points.flush(), checkpoints.flush()]);
      return reply({ type: 'done', id: request.id });
  }
}

port.on('message', (request: Request) => void handle(request).catch(fail));
