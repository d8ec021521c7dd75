import { describe, expect, it } from 'vitest';
import { collect, failure, PATIENCE, useHub } from './testing/hub.ts';

const hub = useHub();
const LR = { lr: { min: 1e-4, max: 1, log: true } };
const widths = (count: number) => ({ hidden: { min: 1, max: count } });
const grid = (count: number, rest = {}) => ({ algorithm: 'grid', space: widths(count), ...rest });
const SCRIPT = { recipe: undefined, dataset: undefined, script: ['true'] };
const sweeps = () => hub.db.collection('sweeps');

async function project(url?: string) {
  const p = await hub.project(url);
  const slots = [{ device: 'cpu' }];
  const runner = {
    name: 'tester',
    hostname: 'here',
    queues: [p.name],
    slots,
    accepts: ['built-in', 'script'],
  };
  await hub.client.runners.register(p.name, runner);
  const trials = () => collect(p.tasks.all({ sort: 'trial' }));

  /** Waits for a trial that may start. */
  async function next() {
    let attempt;
    await expect.poll(async () => (attempt = await p.claim()), { ...PATIENCE, interval: 5 }).toBeDefined();
    return attempt;
  }

  /** Runs trials one by one until the sweep has ended. */
  async function drain(id: string, scoreOf = (_params) => 0.5) {
    for (;;) {
      const attempt = await p.claim();
      if (attempt) await attempt.succeed({ val_accuracy: scoreOf(attempt.task.params) });
      else {
        const sweep = await p.sweeps.get(id);
        if (!['queued', 'running'].includes(sweep.status)) return sweep;
      }
    }
  }
  return { ...p, trials, next, drain };
}

const report = (attempt, values: number[], stepOf = (index: number) => index + 1, key = 'val_accuracy') =>
  attempt.writer.logMetrics(values.map((value, index) => ({ key, step: stepOf(index), value })));

describe('a search that learns', () => {
  it('moves towards what did well', async () => {
    const p = await project();
    const miss = ({ lr }) => Math.abs(Math.log10(lr) + 3);
    const { id } = await p.sweep(
      { algorithm: 'tpe', trials: 24, space: LR },
      { objective: { metric: 'val_accuracy', goal: 'min' } },
    );
    expect(await p.drain(id, miss)).toMatchObject({
      status: 'succeeded',
      trials: 24,
      counts: { succeeded: 24 },
    });
    const late = (await p.trials()).slice(14).map(({ params }) => miss(params));
    expect(late.toSorted((a, b) => a - b)[5]).toBeLessThan(0.4);
  });

  it('gives every free slot a trial, and keeps just one waiting', async () => {
    const p = await project();
    const { id } = await p.sweep({ algorithm: 'tpe', space: LR });
    for (let slot = 0; slot < 3; slot++) await p.next();
    await expect
      .poll(async () => (await p.sweeps.get(id)).counts, PATIENCE)
      .toMatchObject({ running: 3, queued: 1 });
    await p.sweeps.cancel(id);
  });

  it('makes each trial once, with two APIs at work', async () => {
    const [first, second] = [await project(), await hub.anotherApi()];
    const other = hub.connect({ url: second.url }).project(first.name);
    const { id } = await first.sweep({ algorithm: 'tpe', trials: 16, concurrency: 3, space: LR });
    const work = async () => {
      while ((await other.sweeps.resume(id)).status !== 'succeeded') {
        const attempt = await first.claim();
        if (!attempt) continue;
        const { counts } = await other.sweeps.get(id);
        expect(counts.running + counts.queued).toBeLessThanOrEqual(3);
        await Promise.all([
          attempt.succeed({ val_accuracy: attempt.task.params.lr }),
          other.sweeps.resume(id),
        ]);
      }
    };
    await Promise.all([work(), work(), work(), work()]);
    const trials = await first.trials();
    expect(trials.map(({ trial }) => trial)).toEqual(Array.from({ length: 16 }, (_, index) => index + 1));
    expect(new Set(trials.map(({ params }) => params.lr)).size).toBe(16);
  });

  it('goes on after its API has gone as if it had stayed', async () => {
    const search = { algorithm: 'tpe', trials: 13, concurrency: 1, space: LR };
    const score = ({ lr }) => lr;
    const steady = await project();
    await steady.drain((await steady.sweep(search)).id, score);

    const api = await hub.anotherApi();
    const p = await project(api.url);
    const { id } = await p.sweep(search);
    for (let done = 0; done < 11; done++) {
      const attempt = await p.next();
      await attempt.succeed({ val_accuracy: score(attempt.task.params) });
    }
    await api.close();
    await hub.anotherApi({ port: Number(new URL(api.url).port) });
    await expect.poll(() => p.sweeps.get(id), PATIENCE).toBeDefined();
    await p.drain(id, score);
    const lrs = async (of) => (await of.trials()).map(({ params }) => params.lr);
    expect(await lrs(p)).toEqual(await lrs(steady));
  });
});

describe('the scheduler', () => {
  it('makes the trials that an API decided on before it died', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(2));
    const before = await p.trials();
    await hub.db.collection('tasks').deleteOne({ _id: before[1].id });
    const pending = before.map(({ id: own, trial }) => ({
      id: own,
      trial,
      configuration: trial - 1,
      repeat: 0,
      point: { hidden: trial },
    }));
    await sweeps().updateOne({ _id: id }, { $set: { pendingJson: JSON.stringify(pending), watched: true } });
    await expect
      .poll(p.trials, PATIENCE)
      .toEqual([before[0], { ...before[1], createdAt: expect.any(String) }]);
  });

  it('queues the next trial when one ends, without the reconciler', async () => {
    const p = await project();
    await p.sweep(grid(9, { concurrency: 1 }));
    for (let done = 0; done < 8; done++) await (await p.next()).succeed({});
    await p.next();
    const trials = await p.trials();
    const gaps = trials
      .slice(1)
      .map(({ createdAt }, index) => Date.parse(createdAt) - Date.parse(trials[index].finishedAt));
    // The reconciler comes once a second, and each trial here ends just after it was made.
    expect(gaps.toSorted((a, b) => a - b)[4]).toBeLessThan(400);
  });

  it('keeps to its concurrency, also when failed trials are retried', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(3, { concurrency: 2 }));
    const running = [await p.next(), await p.next()];
    expect(await p.claim()).toBeUndefined();
    const failed = { outcome: 'failed', reason: 'No.', retryable: false };
    for (const attempt of running) await attempt.finish(failed);
    await (await p.next()).finish(failed);
    expect(await p.sweeps.retry(id)).toMatchObject({ counts: { queued: 3 } });
    const again = [await p.next(), await p.next()];
    expect(await p.claim()).toBeUndefined();
    for (const attempt of again) await attempt.succeed({});
    expect(await p.drain(id)).toMatchObject({ trials: 3, counts: { succeeded: 3 } });
  });

  it.each(['grid', 'tpe'])('starts nothing while a %s search is paused', async (algorithm) => {
    const p = await project();
    const { id } = await p.sweep({ algorithm, space: widths(3) });
    const running = await p.next();
    expect(await p.sweeps.pause(id)).toMatchObject({ paused: true, status: 'running' });
    await running.succeed({ val_accuracy: 1 });
    expect(await p.claim()).toBeUndefined();
    expect(await p.sweeps.get(id)).toMatchObject({
      paused: true,
      status: 'running',
      counts: { succeeded: 1 },
    });
    expect(await p.sweeps.resume(id)).toMatchObject({ paused: false });
    expect(await p.drain(id)).toMatchObject({ counts: { succeeded: 3 } });
  });

  it('is cancelled between two trials, and goes on when retried', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(3, { concurrency: 1 }));
    const running = await p.next();
    await p.sweeps.pause(id);
    await running.succeed({});
    expect(await p.sweeps.cancel(id)).toMatchObject({ status: 'cancelled', paused: false });
    await p.sweeps.retry(id);
    expect(await p.drain(id)).toMatchObject({ status: 'succeeded', reason: null, counts: { succeeded: 3 } });
  });

  it('counts time from the first start, without pauses, and lets running trials end', async () => {
    const p = await project();
    const { id } = await p.sweep({ algorithm: 'random', max_minutes: 60, space: LR });
    const deadline = async () => (await sweeps().findOne({ _id: id })).deadline;
    expect(await deadline()).toBeNull();
    const running = await p.next();
    await expect.poll(async () => (await p.trials()).length, PATIENCE).toBe(2);
    expect((await deadline()) - Date.now()).toBeGreaterThan(59 * 60_000);

    await p.sweeps.pause(id);
    const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000);
    await sweeps().updateOne({ _id: id }, { $set: { pausedAt: ago(30), deadline: ago(20) } });
    expect(await p.sweeps.resume(id)).toMatchObject({ reason: null });
    expect(((await deadline()) - Date.now()) / 60_000).toBeCloseTo(10, 0);

    await sweeps().updateOne({ _id: id }, { $set: { deadline: ago(0) } });
    await expect
      .poll(() => p.sweeps.get(id), PATIENCE)
      .toMatchObject({ status: 'running', reason: expect.stringContaining('max_minutes is 60') });
    await running.succeed({});
    expect(await p.drain(id)).toMatchObject({
      status: 'succeeded',
      trials: 2,
      counts: { succeeded: 1, cancelled: 1 },
    });
  });

  it('does not bring back a trial that was deleted', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(2, { concurrency: 1 }));
    await p.tasks.delete((await p.trials())[0].id);
    await p.drain(id);
    expect((await p.trials()).map(({ params }) => params.hidden)).toEqual([2]);
  });
});

describe('seeds', () => {
  const runs = async (p) =>
    (await p.trials()).map(({ params }) => `${params.hidden}/${params.seed}`).join(' ');

  it('repeat each configuration, counting up from the given seed', async () => {
    const p = await project();
    expect(await p.sweep(grid(2, { seeds: 3 }), { params: { seed: 7 } })).toMatchObject({ trials: 6 });
    expect(await runs(p)).toBe('1/7 1/8 1/9 2/7 2/8 2/9');
  });

  it('repeat only the leaders, until one leads by its mean', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(4, { seeds: 3, leaders: 1, concurrency: 1 }));
    const lucky = ({ hidden, seed }) => (hidden === 2 && seed === 0 ? 0.6 : hidden / 10);
    expect(await p.drain(id, lucky)).toMatchObject({ trials: 8, best: { params: { hidden: 4 } } });
    expect(await runs(p)).toBe('1/0 2/0 3/0 4/0 2/1 2/2 4/1 4/2');
  });
});

describe('pruning', () => {
  it('stops built-in training at a rung, and spends further seeds only on what is left', async () => {
    const p = await project();
    const { id } = await p.sweep(grid(2, { pruner: { algorithm: 'asha', warmup: 2 }, seeds: 2 }));
    const [good, bad] = [await p.next(), await p.next()];
    expect(await good.writer.verdict()).toEqual({ pruned: false, nextStep: 2 });
    await report(good, [0.8, 0.1]);
    expect(await good.writer.verdict()).toEqual({ pruned: false, nextStep: 6 });
    await report(bad, [0.5, 0.7]);
    expect(await bad.writer.verdict()).toEqual({ pruned: true, nextStep: null });
    expect(await bad.renew()).toBe('cancelled');
    expect((await p.tasks.get(bad.id)).reason).toBe(
      'By val_accuracy at report 2, it was number 2 of 2, and only the best 1 go on.',
    );
    await good.succeed({ val_accuracy: 0.8 });
    const repeat = await p.next();
    expect(repeat.task.params).toMatchObject({ hidden: 1, seed: 1 });
    expect(await repeat.writer.verdict()).toEqual({ pruned: false, nextStep: null });
    await repeat.succeed({ val_accuracy: 0.8 });
    expect(await p.drain(id)).toMatchObject({
      status: 'succeeded',
      trials: 3,
      counts: { succeeded: 2, pruned: 1 },
    });
  });

  it.each([
    [200, 8],
    [10, 2],
    [undefined, 2],
  ])('fits the rungs of asha into %s epochs', async (epochs, warmup) => {
    const p = await project();
    const { search } = await p.sweep(grid(1, { pruner: 'asha' }), {
      ...SCRIPT,
      params: { epochs },
      objective: { metric: 'loss' },
    });
    expect(search.pruner).toEqual({ algorithm: 'asha', warmup });
  });

  it('stops a script as its points arrive, whatever its steps are', async () => {
    const p = await project();
    const pruner = { algorithm: 'median', warmup: 2, min_trials: 2 };
    await p.sweep(grid(6, { pruner }), {
      ...SCRIPT,
      params: { epochs: 3 },
      objective: { metric: 'a.b $loss' },
    });
    for (const losses of [
      [3, 1],
      [3, 3],
      [9, 1.9],
      [2.5, 2.5],
      [NaN, NaN],
      [9, 9, 9],
    ])
      await report(await p.next(), losses, (index) => index * 500, 'a.b $loss');
    expect((await p.trials()).map(({ status }) => status).join(' ')).toBe(
      'running running running pruned pruned running',
    );
  });
});

describe('ranges among params', () => {
  const drawn = async (p, name) => (await p.trials()).map(({ params }) => params[name]);

  it("follow the recipe's types, with a log scale for the learning rate", async () => {
    const p = await project();
    const params = { lr_min: 0.001, lr_max: 0.02, hidden_min: 8, hidden_max: 64, layers: 3 };
    const sweep = await p.sweep(undefined, { params });
    expect(sweep.params).toEqual({ layers: 3 });
    expect(sweep.search).toEqual({
      algorithm: 'tpe',
      seed: 0,
      space: { lr: { min: 0.001, max: 0.02, log: true }, hidden: { min: 8, max: 64 } },
    });
    expect(await drawn(p, 'hidden')).toEqual([expect.toSatisfy(Number.isInteger)]);
  });

  it('work for a script without an objective, and leave a lone _min alone', async () => {
    const p = await project();
    const params = {
      units_min: 2,
      units_max: 9,
      drop_min: 0,
      drop_max: 1,
      eta_min: 0.1,
      clip: null,
      clip_min: 0,
      clip_max: 5,
    };
    expect(await p.sweep(undefined, { ...SCRIPT, params })).toMatchObject({
      objective: null,
      trials: 10,
      search: { algorithm: 'random' },
    });
    const whole = expect.toSatisfy(Number.isInteger);
    const fraction = expect.toSatisfy((value) => value > 0 && value < 1);
    for (const trial of await p.trials())
      expect(trial.params).toEqual({
        units: whole,
        drop: fraction,
        eta_min: 0.1,
        clip: null,
        clip_min: 0,
        clip_max: 5,
      });
  });
});

it.each([
  [
    { params: { lr_min: 0, lr_max: 1 } },
    'params.lr_min is 0, but a learning rate is searched on a log scale',
  ],
  [{ params: { lr_min: 2, lr_max: 1 } }, 'above lr_max, 1. Swap them'],
  [{ params: { lr_min: 0.1, lr_max: 1 }, search: { space: LR } }, 'search.space has lr too'],
  [{ params: { lr_min: 0.1 }, search: grid(2) }, 'give the numbers lr_min and lr_max'],
  [{ search: { space: { lr: { ...LR.lr, step: 0.1 } } } }, 'both log and step'],
  [{ search: { space: { hidden: { min: 1, max: 9, step: 0.5 } } } }, 'hidden.step is 0.5'],
  [
    { search: { space: { lr: { ...LR.lr, when: { optimizer: 'sgd' } } } } },
    '"optimizer", which is not searched',
  ],
  [{ search: { space: { ...LR, layers: { values: [1], when: { lr: 1 } } } } }, 'which is a range'],
  [{ search: { space: { layers: { values: [1], when: { layers: 1 } } } } }, 'goes in a circle'],
  [
    { search: { space: { optimizer: { values: ['sgd'] }, lr: { ...LR.lr, when: { optimizer: 'sdg' } } } } },
    'its values are ["sgd"]',
  ],
  [
    { search: { algorithm: 'tpe', space: { layers: { values: [1, 3] } } }, params: { fanouts: [5, 5] } },
    'one entry for each layer',
  ],
  [{ search: grid(2, { pruner: 'ahsa' }) }, 'Did you mean "asha"?'],
  [{ search: grid(2, { pruner: { algorithm: 'median', reduction: 2 } }) }, 'median has no reduction'],
  [{ search: grid(2, { pruner: 'asha' }), objective: { metric: 'test_accuracy' } }, 'is measured once'],
  [{ search: grid(2, { leaders: 1 }) }, 'Set search.seeds'],
  [{ search: grid(5001, { seeds: 2 }) }, 'are 10002 trials'],
  [{ search: { seeds: 2, space: { seed: { values: [1] } } } }, 'seed, which is searched too'],
  [{ ...SCRIPT, search: { algorithm: 'tpe', space: LR } }, 'algorithm: tpe compares trials'],
  [{ ...SCRIPT, search: grid(2, { pruner: 'asha' }) }, 'with pruner compares trials'],
])('refuses %j', async (spec, message) => {
  const p = await hub.project();
  await expect(p.sweep(undefined, spec)).rejects.toMatchObject(failure('invalid-spec', message));
});
