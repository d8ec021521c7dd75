import { randomUUID } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { bytes, dataset, failure, PATIENCE, useHub } from './testing/hub.ts';

const hub = useHub();
const CRASH = { outcome: 'failed', reason: 'Connection closed by peer.', retryable: true };
const HALTED = { outcome: 'halted' };

/** A runner's slots, each of which asks for work as the daemon's do. */
async function addRunner(p, name, devices = ['cpu'], { groups = {}, client = hub.client } = {}) {
  const id = randomUUID();
  const [queues, accepts] = [[p.name], ['built-in', 'script']];
  const slots = devices.map((device) => ({ device }));
  await client.runners.register(id, { name, hostname: 'here', queues, accepts, slots, groups });
  return devices.map((device) => {
    let claimKey = randomUUID();
    const slot = {
      runnerId: id,
      seated: false,
      worker: undefined,
      async ask(wanted = { queues, ...groups }) {
        const { claim, seated } = await client.runners.offer(id, { ...wanted, device, claimKey });
        slot.seated = seated;
        if (!seated) claimKey = randomUUID();
        slot.worker = claim && {
          ...claim,
          id: claim.task.id,
          writer: hub.connect({ token: claim.token }).project(p.name).attempt(claim.task.id),
          renew: async () => (await client.runners.renew(claim)).state,
          meet: async (arrival) => (await client.runners.meet(claim, arrival)).arrivals,
          finish: (result = { outcome: 'succeeded' }) => client.runners.finish(claim, result),
        };
        return slot.worker;
      },
    };
    return slot;
  });
}

/** The workers, by rank, of the group that these free slots start. */
async function gather(slots) {
  for (const slot of slots) await slot.ask();
  for (const slot of slots) if (!slot.worker) await slot.ask();
  return slots.map(({ worker }) => worker).sort((a, b) => a.rank - b.rank);
}

async function twoSlots() {
  const p = await hub.project();
  return { p, slots: [...(await addRunner(p, 'a')), ...(await addRunner(p, 'b'))] };
}

async function runningPair(spec = {}) {
  const { p, slots } = await twoSlots();
  const { id } = await p.submit({ workers: 2, ...spec });
  const [first, second] = await gather(slots);
  return { p, slots, id, first, second };
}

const age = (id, path) =>
  hub.db.collection('tasks').updateOne({ _id: id }, { $set: { [path]: new Date(0) } });
const outcomesOf = ({ attempts }) =>
  attempts.map(({ outcome, workers }) => [outcome, ...workers.map((w) => w.outcome)]);

describe('gathering slots', () => {
  it('starts all workers together or none, and never on a runner that joins no groups', async () => {
    const { p, slots } = await twoSlots();
    const { id } = await p.submit({ workers: 2 });
    expect(await p.claim(id)).toBeUndefined();
    for (let i = 0; i < 3; i++) expect(await slots[1].ask()).toBeNull();
    expect(slots[1].seated).toBe(true);
    expect(await p.tasks.get(id)).toMatchObject({ status: 'queued', reason: null, attempts: [] });

    expect(await slots[0].ask({ taskId: id })).toMatchObject({ id, rank: 0, attempt: 1 });
    expect(await slots[1].ask()).toMatchObject({ id, rank: 1, attempt: 1 });
    const task = await p.tasks.get(id);
    expect(task.attempts).toMatchObject([{ workers: [{ runnerName: 'a' }, { runnerName: 'b' }] }]);
    expect(JSON.stringify(task)).not.toContain('tokenHash');
    const { items } = await hub.client.runners.list({ where: { id: { $in: slots.map((s) => s.runnerId) } } });
    expect(items.map(({ running }) => running)).toMatchObject([[{ taskId: id }], [{ taskId: id }]]);
  });

  it('moves a slot to a more urgent group, so that two never hold a half each', async () => {
    const { p, slots } = await twoSlots();
    await p.submit({ workers: 2 });
    await slots[0].ask();
    const urgent = await p.submit({ workers: 2, priority: 1 });
    expect(await gather(slots.toReversed())).toMatchObject([{ id: urgent.id }, { id: urgent.id }]);
  });

  it('runs every group once, and no slot twice, when slots race through two APIs', async () => {
    const p = await hub.project();
    const client = hub.connect({ url: (await hub.anotherApi()).url });
    const slots = [
      ...(await addRunner(p, 'a', ['cpu', 'cpu'])),
      ...(await addRunner(p, 'b', ['cpu', 'cpu'], { client })),
    ];
    const ranks = new Map();
    const sizes = [3, 3, 1, 4, 2, 1, 2, 3];
    const submitted = (async () => {
      for (const [i, workers] of sizes.entries()) await p.submit({ workers, priority: (i * 5) % 3 });
    })();
    let left = sizes.reduce((a, b) => a + b);
    await Promise.all(
      slots.map(async (slot) => {
        while (left > 0) {
          const worker = await slot.ask();
          if (!worker) continue;
          ranks.set(worker.id, [...(ranks.get(worker.id) ?? []), worker.rank].sort());
          // As real workers do, it keeps its slot until all of its peers have come.
          await vi.waitUntil(() => ranks.get(worker.id).length === worker.task.workers, {
            ...PATIENCE,
            interval: 5,
          });
          await worker.finish();
          left--;
        }
      }),
    );
    await submitted;
    const { items } = await p.tasks.list({ sort: 'createdAt' });
    expect(items.map(({ status, attempts }) => [status, attempts.length])).toEqual(
      sizes.map(() => ['succeeded', 1]),
    );
    expect(items.map(({ id }) => ranks.get(id))).toEqual(sizes.map((size) => [...Array(size).keys()]));
  });

  it('keeps a slot from newer tasks, and gives it to older and more urgent ones', async () => {
    const { p, slots } = await twoSlots();
    const older = await p.submit();
    const group = await p.submit({ workers: 2 });
    const newer = await p.submit();
    expect(await slots[0].ask({ taskId: newer.id })).toMatchObject({ id: older.id });
    expect(await slots[1].ask({ taskId: newer.id })).toBeNull();
    expect(await slots[1].ask({ queues: [p.name], order: 'newest' })).toBeNull();
    const urgent = await p.submit({ priority: 1 });
    expect(await slots[1].ask()).toMatchObject({ id: urgent.id });

    await slots[0].worker.finish();
    expect(await slots[0].ask()).toBeNull();
    await slots[1].worker.finish();
    expect(await gather(slots)).toMatchObject([{ id: group.id }, { id: group.id }]);
  });

  it('says why a group cannot start, lets others pass, and starts it once there are slots', async () => {
    const { p, slots } = await twoSlots();
    await addRunner(p, 'choosy', ['cpu'], { groups: { where: { 'tags.team': 'vision' } } });
    const { id } = await p.submit({ workers: 3 });
    const says = (text) =>
      vi.waitFor(async () => expect((await p.tasks.get(id)).reason).toContain(text), PATIENCE);
    await says('It needs 3 slots at once, and the runners that would take it have 2.');
    const [gpu] = await addRunner(p, 'gpu', ['cuda:0']);
    await says('2 on CPUs and 1 on GPUs, which cannot be mixed');
    const single = await p.submit();
    expect(await slots[0].ask()).toMatchObject({ id: single.id });
    await slots[0].worker.finish();

    slots.push(...(await addRunner(p, 'c')));
    await gpu.ask();
    expect(gpu.seated).toBe(false);
    expect(await gather(slots)).toMatchObject([{ id }, { id }, { id }]);
    expect((await p.tasks.get(id)).reason).toBeNull();
  });

  it('finds a group that can start behind a whole sweep that cannot, and says why of each trial', async () => {
    const { p, slots } = await twoSlots();
    await addRunner(p, 'choosy', ['cpu'], { groups: { where: { 'tags.team': 'vision' } } });
    const sweep = await p.sweep({ space: { seed: { values: [...Array(120).keys()] } } }, { workers: 3 });
    const where = { sweepId: sweep.id, reason: { $ne: null } };
    await vi.waitFor(async () => expect(await p.tasks.find({ where })).toHaveLength(120), PATIENCE);
    const { id } = await p.submit({ workers: 2 });
    expect(await gather(slots)).toMatchObject([{ id }, { id }]);
    await p.sweeps.cancel(sweep.id);
  });

  it('counts neither a seat that has lapsed nor one whose runner drains', async () => {
    const { p, slots } = await twoSlots();
    const [third] = await addRunner(p, 'c');
    const { id } = await p.submit({ workers: 2 });
    await slots[0].ask();
    await age(id, 'seats.0.seenAt');
    expect(await slots[1].ask()).toBeNull();
    await hub.client.runners.heartbeat(slots[1].runnerId, { draining: true });
    expect(await third.ask()).toBeNull();
  });

  it('refuses a runner whose filter is faulty, which would break the claims of all', async () => {
    const p = await hub.project();
    const joining = addRunner(p, 'a', ['cpu'], { groups: { where: { colour: 'red' } } });
    await expect(joining).rejects.toMatchObject(failure('invalid-request', 'colour'));
  });
});

describe('a running group', () => {
  it('tells each worker where the others are', async () => {
    const { first, second } = await runningPair();
    const [a, b] = [
      { network: 'a', address: '192.0.2.1', port: 5000 },
      { network: 'b', address: '192.0.2.2' },
    ];
    expect(await second.meet(b)).toEqual([null, b]);
    expect(await first.meet(a)).toEqual([a, b]);
  });

  it("succeeds only when all workers have, with rank 0's numbers and everyone's console", async () => {
    const { p, id, first, second } = await runningPair();
    for (const { writer, rank } of [first, second]) {
      await writer.logMetrics([{ key: 'loss', step: 1, value: rank }]);
      await writer.addResults({ from: `rank ${rank}` });
      await writer.appendLogs([{ text: `rank ${rank}` }]);
    }
    const refusal = failure('forbidden', 'only where RANK is 0');
    const model = { architecture: {}, weights: bytes('weights'), metrics: { val_accuracy: 1 }, step: 1 };
    await expect(second.writer.saveModel(model)).rejects.toMatchObject(refusal);
    await expect(
      second.writer.saveCheckpoint({ step: 1, content: bytes('x'), keep: 1 }),
    ).rejects.toMatchObject(refusal);
    await first.writer.saveModel(model);

    expect(await first.finish()).toMatchObject({ status: 'running', modelId: null });
    expect(await second.renew()).toBe('held');
    const ended = await second.finish();
    expect(ended).toMatchObject({
      status: 'succeeded',
      modelId: expect.any(String),
      results: { from: 'rank 0' },
    });
    expect(ended.summaries.loss).toMatchObject({ last: 0, max: 0 });
    expect(await first.finish()).toEqual(ended);
    expect((await p.tasks.logs(id)).items.map(({ text }) => text)).toEqual(['rank 0', 'rank 1']);
  });

  it('is halted when a worker fails, keeps the last checkpoint, and resumes from it on every worker', async () => {
    const { slots, first, second } = await runningPair();
    await second.finish({ ...CRASH, reason: 'Out of memory.' });
    expect(await first.renew()).toBe('halted');
    const checkpoint = await first.writer.saveCheckpoint({ step: 7, content: bytes('state'), keep: 1 });
    const task = await first.finish(HALTED);
    expect(task).toMatchObject({ status: 'queued', attempts: [{ reason: 'Worker 1 on b: Out of memory.' }] });
    expect(outcomesOf(task)).toEqual([['failed', 'halted', 'failed']]);

    expect(await gather(slots)).toMatchObject([0, 1].map((rank) => ({ rank, attempt: 2, checkpoint })));
    expect([await first.renew(), await second.renew()]).toEqual(['lost', 'lost']);
    await expect(second.writer.appendLogs([{ text: 'late' }])).rejects.toMatchObject(failure('lease-lost'));
  });

  it("is not retried after one worker's hopeless failure, though its peer reported first", async () => {
    const { first, second } = await runningPair();
    await first.finish(CRASH);
    const task = await second.finish({ outcome: 'failed', reason: 'No labels.', retryable: false });
    expect(task).toMatchObject({ status: 'failed', reason: 'Worker 1 on b: No labels.' });
  });

  it('uses up no attempt when a runner leaves, though that crashes the other worker', async () => {
    const { p, id, slots, first } = await runningPair({ max_attempts: 1 });
    await first.finish(CRASH);
    await hub.client.runners.deregister(slots[1].runnerId);
    const task = await p.tasks.get(id);
    expect([task.status, ...outcomesOf(task)]).toEqual(['queued', ['released', 'failed', 'released']]);
  });

  it('loses a frozen worker by its own lease, and uses up no attempt on one that never began', async () => {
    const { p, id, slots, first, second } = await runningPair({ max_attempts: 2 });
    await hub.anotherApi({ leaseSeconds: 0.2 });
    const isHalted = (worker) => vi.waitUntil(async () => (await worker.renew()) === 'halted', PATIENCE);
    await age(id, 'lease.workers.0.renewedAt');
    await isHalted(second);
    expect(await first.renew()).toBe('lost');
    await expect(first.writer.appendLogs([{ text: 'late' }])).rejects.toMatchObject(failure('lease-lost'));
    await expect(first.finish()).rejects.toMatchObject(failure('lease-lost'));
    await second.finish(HALTED);

    await slots[0].ask();
    const alone = await slots[1].ask();
    await age(id, 'lease.workers.0.renewedAt');
    await isHalted(alone);
    await alone.finish(HALTED);
    const task = await p.tasks.get(id);
    expect([task.status, ...outcomesOf(task)]).toEqual([
      'queued',
      ['lost', 'lost', 'halted'],
      ['released', 'released', 'halted'],
    ]);
  });

  it('is cancelled as a whole', async () => {
    const { p, id, first, second } = await runningPair();
    expect(outcomesOf(await p.tasks.cancel(id))).toEqual([['cancelled', 'cancelled', 'cancelled']]);
    expect([await first.renew(), await second.renew()]).toEqual(['cancelled', 'cancelled']);
  });

  it("is pruned as a whole, as a sweep's trial", async () => {
    const { p, slots } = await twoSlots();
    await p.sweep({ space: { seed: { values: [1, 2] } }, pruner: 'asha' }, { workers: 2 });
    const [first, second] = await gather(slots);
    await first.writer.logMetrics(
      Array.from({ length: 50 }, (_, step) => ({ key: 'val_accuracy', step, value: NaN })),
    );
    expect(await first.writer.verdict()).toMatchObject({ pruned: true });
    expect([await first.renew(), await second.renew()]).toEqual(['cancelled', 'cancelled']);
  });
});

describe('a spec', () => {
  it('is refused if its recipe or any of its models cannot be spread', async () => {
    const p = await hub.project();
    await expect(p.submit({ workers: 2, params: { model: 'gat' } })).rejects.toMatchObject(
      failure('invalid-spec', 'gat trains alone'),
    );
    await expect(
      p.sweep({ space: { model: { values: ['graphsage', 'gat'] } } }, { workers: 2 }),
    ).rejects.toMatchObject(failure('invalid-spec', 'gat trains alone'));
    const { modelId } = await p.train({ val_accuracy: 1 });
    await expect(p.submit({ recipe: 'fine-tuning', from_model: modelId, workers: 2 })).rejects.toMatchObject(
      failure('invalid-spec', 'Recipe fine-tuning trains on one worker only'),
    );
    for (const workers of [0, 1.5, 257, '2'])
      await expect(p.submit({ workers })).rejects.toMatchObject(failure('invalid-spec', 'workers'));
  });

  it('of kind partition gets its defaults, and its task may store a dataset', async () => {
    const p = await hub.project();
    const submit = (rest) => p.tasks.create({ kind: 'partition', dataset: 'cora', queue: p.name, ...rest });
    await expect(submit({ parts: 1 })).rejects.toMatchObject(failure('invalid-spec', 'parts'));
    await expect(submit({ parts: 2, save_as: 'cora' })).rejects.toMatchObject(
      failure('invalid-spec', 'another name'),
    );
    await expect(submit({ parts: 4 })).rejects.toMatchObject(failure('invalid-spec', 'each needs a node'));
    const { id, params } = await submit({ parts: 3 });
    expect(params).toEqual({ parts: 3, method: 'metis', seed: 0, save_as: 'cora-3parts' });
    expect(await (await p.claim(id)).own.datasets.create(dataset('cora-3parts'))).toMatchObject({
      version: 1,
    });
  });
});
