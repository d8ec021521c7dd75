/** What earlier releases stored must open. If this fails, mend the code or add a migration, and never the fixture. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Client } from '#client';
import { startMongo, startRedis } from '#local';
import { CURRENT_FORMAT } from '../../../libs/store/format.ts';
import { BACKED_UP } from '../../../libs/store/maintenance/collections.ts';
import { Sandbox } from '../harness/sandbox.ts';
import { type Access, answerOf, filesOf, linesOf, loadStore, TOKENS } from './fixture.ts';
import { makeFixture } from './make.ts';

const FORMATS = Array.from({ length: CURRENT_FORMAT }, (_, i) => i + 1);
const TOKEN = 'admin-token-of-the-tests';

/** Another processor or LibTorch may round differently. */
const near = (value: number) => expect.closeTo(value, 4);

const sandbox = new Sandbox();
let mongo, redis, connection;

beforeAll(async () => {
  if (process.env.RUNYARD_MAKE_FIXTURE) await makeFixture(CURRENT_FORMAT);
  [mongo, redis] = await Promise.all([
    startMongo({ folder: join(sandbox.folder, 'mongo') }),
    startRedis({ folder: join(sandbox.folder, 'redis') }),
  ]);
  connection = new MongoClient(mongo.url);
});
afterAll(async () => {
  await connection?.close();
  await Promise.all([mongo?.stop(), redis?.stop()]);
  await sandbox.remove();
});

const external = (database: string) => ({
  RUNYARD_HOME: join(sandbox.folder, database),
  RUNYARD_MONGO_URL: mongo.url.replace('/runyard?', `/${database}?`),
  RUNYARD_REDIS_URL: redis.url,
  RUNYARD_TOKEN: TOKEN,
});

async function start(args: string[], env: object) {
  const command = await sandbox.serve([...args, '--port', '0'], { env });
  const stop = async () => {
    command.signal('SIGTERM');
    await command.ended;
  };
  const { url } = command.report;
  return { url, token: TOKEN, env: { RUNYARD_URL: url, RUNYARD_TOKEN: TOKEN }, stop };
}

describe.each(FORMATS)('format %i', (format) => {
  const files = filesOf(format);
  let hub, db, lab, facts;

  /** A later release may add fields to an answer. */
  async function expectOldAnswers(access: Access) {
    const answers = linesOf(files.answers);
    const now = await Promise.all(answers.map(async ([path]) => [path, await answerOf(access, path)]));
    expect(Object.fromEntries(now)).toMatchObject(Object.fromEntries(answers));
  }

  beforeAll(async () => {
    facts = JSON.parse(readFileSync(files.facts, 'utf8'));
    db = connection.db(`format-${format}`);
    await loadStore(db, format);
    hub = await start(['up', '--slots', '1', '--threads', '1'], external(db.databaseName));
    lab = new Client(hub).project('lab');
  });
  afterAll(() => hub?.stop());

  it('opens as a store, and answers and predicts as it did', async () => {
    expect(await db.collection('meta').findOne()).toMatchObject({ format: CURRENT_FORMAT });
    await expectOldAnswers(hub);
    const ids = facts.predictions.map(({ id }) => id);
    const { predictions } = await lab.models.predict('@production', { ids });
    expect(predictions).toMatchObject(
      facts.predictions.map((each) => ({ ...each, confidence: near(each.confidence) })),
    );
  });

  it('keeps its tokens, with their limits', async () => {
    const reader = new Client({ url: hub.url, token: TOKENS.reader }).project('lab');
    expect(await reader.aliases.get('production')).toMatchObject({ name: 'production' });
    await expect(reader.aliases.remove('production')).rejects.toMatchObject({ code: 'forbidden' });
    await expect(answerOf({ ...hub, token: TOKENS.revoked }, '/api/v1/tokens')).rejects.toThrow('revoked');
  });

  it('resumes a task from its checkpoint', async () => {
    const { id, step, metrics } = facts.stopped;
    await lab.tasks.retry(id);
    expect(await lab.tasks.waitFor(id)).toMatchObject({
      status: 'succeeded',
      attempts: [{ outcome: 'cancelled' }, { resumedFromStep: step }],
      metrics: { val_loss: near(metrics.val_loss), test_loss: near(metrics.test_loss) },
    });
  });

  it('restores from its backup into embedded servers, and moves on to external ones', async () => {
    const embedded = await start(['serve'], { RUNYARD_HOME: `embedded-${format}`, RUNYARD_TOKEN: TOKEN });
    const { env } = embedded;
    const moved = `moved-${format}.backup`;
    const restored = await sandbox.run(['restore', files.backup], { env });
    expect(restored.stdout).toContain('Restored project lab: 1 dataset, 1 sweep, 5 tasks, 2 models');
    await expectOldAnswers(embedded);
    const { records } = await sandbox.json(['backup', moved, '--project', 'lab'], { env });
    const again = await sandbox.run(['backup', moved], { env });
    expect([again.code, again.stderr]).toEqual([1, expect.stringContaining('--force')]);
    await embedded.stop();

    const emptied = [...BACKED_UP, 'blobs', 'content.files', 'content.chunks'];
    await Promise.all(emptied.map((name) => db.collection(name).deleteMany({})));
    expect(await sandbox.json(['restore', moved], hub)).toMatchObject({ records });
    expect(await sandbox.json(['gc', '--dry-run'], hub)).toMatchObject({ dryRun: true, bytes: 0 });
    await expectOldAnswers(hub);
  });
});

it('refuses a newer store in one line, and changes nothing in it', async () => {
  const db = connection.db('newer');
  await db.collection('meta').insertOne({ _id: 'store', format: CURRENT_FORMAT + 1 });
  await db.collection('tasks').insertOne({ _id: 'one', status: 'of a later release' });
  const state = async () => [(await db.command({ dbHash: 1 })).collections, (await db.stats()).indexes];
  const before = await state();
  const commands = [
    ['serve', '--port', '0'],
    ['backup', 'newer.backup'],
  ];
  for (const args of commands) {
    const { code, stderr } = await sandbox.run(args, { env: external('newer') });
    expect(code).toBe(1);
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringContaining(
        `The store has format ${CURRENT_FORMAT + 1}, but this version of Runyard reads formats up to ` +
          `${CURRENT_FORMAT}. Nothing was changed. Upgrade Runyard.`,
      ),
    ]);
  }
  expect([await state(), existsSync(join(sandbox.folder, 'newer.backup'))]).toEqual([before, false]);
});
