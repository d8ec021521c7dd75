/** MongoDB, Redis and an API in a scratch folder, with no runner. */
import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startMongo, startRedis } from '#local';
import { recipes } from '#train';
import { startApi } from '../../../apps/api/server.ts';

export interface HubAccess {
  url: string;
  token: string;
  mongoUrl: string;
}

export async function withHub<Result>(use: (hub: HubAccess) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  const undo = [(): Promise<void> => rm(folder, { recursive: true, force: true })];
  try {
    const mongo = await startMongo({ folder: join(folder, 'mongo') });
    undo.unshift(() => mongo.stop());
    const redis = await startRedis({ folder: join(folder, 'redis') });
    undo.unshift(() => redis.stop());
    const token = randomUUID();
    const api = await startApi({ mongoUrl: mongo.url, redisUrl: redis.url, adminToken: token, recipes });
    undo.unshift(() => api.close());
    return await use({ url: api.url, token, mongoUrl: mongo.url });
  } finally {
    for (const step of undo) await step();
  }
}
