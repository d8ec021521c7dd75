// A short task that logs, checkpoints and stores a file, and notes on disk what the hub has acknowledged.
import { randomBytes, randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'runyard/client';

const { env } = process;
const { steps, ledger } = JSON.parse(env.RUNYARD_PARAMS);
const id = env.RUNYARD_TASK_ID;
const client = new Client({ url: env.RUNYARD_URL, token: env.RUNYARD_TOKEN, retrySeconds: Infinity });
const writer = client.project(env.RUNYARD_PROJECT).attempt(id);
const mark = randomUUID();

// The sum comes out right only if no step is lost or done twice.
let [last, sum] = env.RUNYARD_CHECKPOINT ? JSON.parse(readFileSync(env.RUNYARD_CHECKPOINT, 'utf8')) : [0, 0];
const from = last;
while (++last <= steps) {
  sum += last;
  await writer.logMetrics([{ key: 'sum', step: last, value: sum }]);
  await writer.saveCheckpoint({ step: last, content: Buffer.from(JSON.stringify([last, sum, id])), keep: 1 });
  appendFileSync(ledger, `${JSON.stringify({ id, from, step: last })}\n`);
  await sleep(100);
}
await writer.saveFile('output.bin', Buffer.concat([Buffer.from(mark), randomBytes(50_000)]));
writeFileSync(env.RUNYARD_RESULTS, JSON.stringify({ total: sum, mark }));
