import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parseSpecText } from '#protocol';
import { packageFolder } from '#local';
import { isAlive, until } from '#local/testing';
import { testPython } from '../python/environment.ts';
import { type Hub, outcomes, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const sandbox = new Sandbox();
let hub: Hub;
let python: string;

beforeAll(async () => {
  python = await testPython();
  const env = { PASSED_ON: 'yes', DATABASE_PASSWORD: 'no' };
  hub = await startHub(sandbox, ['up', '--slots', '1', '--python', python, '--pass-env', 'PASSED_*'], {
    env,
  });
}, 900_000);
afterAll(() => sandbox.remove());

/** Submits a folder of files, of which the first is the script unless the spec says otherwise. */
async function submit(files: Record<string, string>, spec = {}) {
  const folder = randomUUID();
  sandbox.write(join(folder, '.gitignore'), '');
  for (const [name, text] of Object.entries(files)) sandbox.write(join(folder, name), text);
  const whole = { script: Object.keys(files)[0], max_attempts: 1, ...spec };
  return (await hub.project.submit(whole, join(sandbox.folder, folder))).id;
}

const ended = async (files, spec = {}) => hub.project.tasks.waitFor(await submit(files, spec));
const printed = (id: string, pattern: RegExp) => until(async () => pattern.exec(await hub.consoleOf(id)));

const ARGPARSE = `
import argparse, json, os
def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--lr", type=float)
    parser.add_argument("--batch-size", type=int)
    parser.add_argument("--run")
    parser.add_argument("--data")
    parser.add_argument("--out")
    args = parser.parse_args()
    given = json.loads(os.environ["RUNYARD_PARAMS"])
    assert (args.run, given["run"], type(given["lr"]), given["lr"]) == ("25921e05", "25921e05", float, args.lr)
    assert args.batch_size == 4 and "manifest.json" in os.listdir(args.data)
    open(os.path.join(args.out, "模型.bin"), "w").write(str(args.lr))
    print(f"epoch 1, val_loss: {abs(args.lr - 0.001)}")
main()
`;

it('sweeps an unchanged argparse script, which gets 1e-3 as a number and "25921e05" as a string', async () => {
  sandbox.write('mine/train.py', ARGPARSE);
  sandbox.write(
    'mine/sweep.yaml',
    `{ project: lab, dataset: graph, flags: true, results: [val_loss, test_loss], params: { run: "25921e05", batch_size: 4 },
       script: "train.py --data $RUNYARD_DATASET --out $RUNYARD_OUTPUTS",
       search: { algorithm: grid, space: { lr: { values: [0.5, 1e-3] } } } }`,
  );
  const best = await sandbox.json(['run', 'mine/sweep.yaml']);
  expect(best).toMatchObject({
    params: { lr: 0.001 },
    metrics: { val_loss: 0 },
    missingResults: ['test_loss'],
  });
  expect(best.files.map(({ name }) => name)).toEqual(['模型.bin']);
  expect(String(await hub.project.blobs.read(best.files[0]))).toBe('0.001');
});

it("keeps the named results, and prefers a file's or a global's value to a printed one", async () => {
  const code = `import json, os
a = units * 2
print("a=1 b=1 c=1")
json.dump({"b": float("nan"), "unnamed": 1}, open(os.environ["RUNYARD_RESULTS"], "w"))`;
  const task = await ended(
    { 't.py': code },
    { globals: true, params: { units: 4 }, results: ['a', 'b', 'c', 'd'] },
  );
  expect(task).toMatchObject({ status: 'succeeded', metrics: { a: 8, b: NaN, c: 1 }, missingResults: ['d'] });
  expect(Object.keys(task.results).sort()).toEqual(['a', 'b', 'c']);
  const broken = await ended({}, { script: 'echo "{a" > "$RUNYARD_RESULTS"' });
  expect(broken).toMatchObject({ status: 'failed', reason: expect.stringContaining('not valid JSON') });
});

it('lets what a script told a client stand, whatever its file and its output say', async () => {
  const code = `import { writeFileSync } from 'node:fs';
import { startRun } from 'runyard/client';
const run = await startRun();
run.log({ val_loss: 0.123, b: 0.123 });
run.setResults({ a: 0.123 });
console.log('a=0.1 b=0.1');
writeFileSync(process.env.RUNYARD_RESULTS, '{"a": 9, "val_loss": 9}');
process.exit();`;
  const task = await ended({ 't.mjs': code }, { results: ['a', 'b'], objective: { metric: 'val_loss' } });
  expect(task.metrics).toEqual({ a: 0.123, b: 0.123, val_loss: 0.123 });
});

it("gives a command its inputs and only the listed variables, and no other task's leavings", async () => {
  const model = await hub.project.models.save({ name: 'start', weights: Buffer.from('the weights') });
  const hostile = '$(echo ran); `x`';
  const script =
    'ls "$RUNYARD_DATASET"; touch "$RUNYARD_DATASET/stray"; cat "$RUNYARD_MODEL"/weights.*; echo "$@"; env';
  const spec = { script, flags: true, dataset: 'graph', from_model: model.id, params: { note: hostile } };
  await hub.succeeded(await submit({}, spec));
  const output = await hub.consoleOf((await hub.succeeded(await submit({}, spec))).id);
  expect(output).toContain(`the weights--note ${hostile}\n`);
  for (const line of ['manifest.json', 'PASSED_ON=yes', 'RUNYARD_DEVICE=cpu', 'CUDA_VISIBLE_DEVICES=']) {
    expect(output.split('\n')).toContain(line);
  }
  for (const hidden of [hub.token, 'DATABASE_PASSWORD', '\nstray']) expect(output).not.toContain(hidden);
  expect(readdirSync(join(sandbox.home, 'attempts'))).toEqual([]);
});

it('fails a script that crashes after it said that it had finished', async () => {
  const code = `import { startRun } from 'runyard/client';
const run = await startRun();
run.setResults({ val_score: 1 });
await run.end('succeeded');
throw new Error('a late crash');`;
  const task = await ended({ 't.js': code });
  expect(task).toMatchObject({ status: 'failed', reason: expect.stringContaining('exited with code 1') });
  expect(task.reason).toContain('a late crash');
});

const STUBBORN = `
import os, signal, time
def stay(leave_group):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    pid = os.fork()
    if pid == 0:
        if leave_group: os.setsid()
        time.sleep(300)
    return pid
pids = stay(False), stay(True)
signal.signal(signal.SIGTERM, lambda *_: (print("last words"), exit(0)))
print("forked", *pids)
time.sleep(300)
`;

it('ends every child of a cancelled script, SIGTERM or not, before the slot is used again', async () => {
  const id = await submit({ 't.py': STUBBORN }, { limits: { grace_seconds: 2 } });
  const pids = (await printed(id, /forked (\d+) (\d+)/)).slice(1).map(Number);
  expect(pids.filter(isAlive)).toEqual(pids);
  const next = await submit(
    {},
    { script: `! grep -s '^State:.[^ZX]' ${pids.map((pid) => `/proc/${pid}/status`).join(' ')} | grep .` },
  );
  await hub.project.tasks.cancel(id);
  await hub.succeeded(next);
  expect((await hub.project.tasks.get(id)).status).toBe('cancelled');
  expect(await hub.consoleOf(id)).toContain('last words');
});

it('holds all processes together to the limits of time and memory, and does not try again', async () => {
  const slow = await ended(
    {},
    { script: 'trap "exit 0" TERM; sleep 300 & wait', limits: { seconds: 0.5 }, max_attempts: 3 },
  );
  expect(outcomes(slow)).toEqual(['failed']);
  expect(slow.reason).toContain('time limit of 0.5 s');
  const workers = (before: number, after: number, seconds: number) => ({
    't.py': `import os, time\nshared = b"x" * (${before} << 20)\nos.fork(); os.fork()\nown = b"x" * (${after} << 20)\ntime.sleep(${seconds})`,
  });
  const spec = { limits: { memory_mb: 150 }, max_attempts: 3 };
  const greedy = await ended(workers(0, 60, 300), spec);
  expect(outcomes(greedy)).toEqual(['failed']);
  expect(greedy.reason).toContain('over its memory limit of 150');
  await hub.succeeded(await submit(workers(60, 0, 1), spec));
});

it('carries 20 MB of output, all of it readable', async () => {
  const id = await submit({ 't.py': 'for i in range(20_000): print(str(i).ljust(999, "."))' });
  await hub.succeeded(id);
  let count = 0;
  for await (const { stream, text } of hub.project.tasks.allLogs(id)) {
    if (stream === 'stdout' && text === String(count).padEnd(999, '.')) count++;
  }
  expect(count).toBe(20_000);
});

const RESUMING = `
const { writeFileSync, readFileSync } = require('node:fs');
import('runyard/client').then(async ({ startRun }) => {
  const run = await startRun();
  const note = process.env.RUNYARD_OUTPUTS + '/note';
  if (run.checkpoint) return run.setResults({ found: [run.checkpoint.step, ...[run.checkpoint.path, note].map((path) => readFileSync(path, 'utf8'))] });
  process.on('SIGTERM', async () => {
    await run.saveCheckpoint(7, Buffer.from('state'));
    writeFileSync(note, 'kept');
    process.exit(0);
  });
  console.log('training');
  setInterval(() => {}, 1000);
});`;

it('queues a script again when its runner is stopped, and resumes it from what it saved on SIGTERM', async () => {
  // Neither has an addon, or a cache to build one in.
  const env = { RUNYARD_ADDON: '/no/such/addon.node', RUNYARD_CACHE: join(sandbox.folder, 'no-cache') };
  const first = await hub.addRunner('first', 'moved', {
    flags: ['--scripts-only', '--drain-seconds', '0'],
    env,
  });
  const id = await submit({ 't.js': RESUMING }, { queue: 'moved' });
  await printed(id, /training/);
  first.signal('SIGTERM');
  expect(await first.ended).toBe(0);
  expect((await hub.project.tasks.get(id)).status).toBe('queued');

  const second = await hub.addRunner('second', 'moved', { flags: ['--scripts-only', '--once'], env });
  const task = await hub.succeeded(id);
  expect(outcomes(task)).toEqual(['released', 'succeeded']);
  expect(task.results).toEqual({ found: [7, 'state', 'kept'] });
  expect(await second.ended).toBe(0);
});

it("pins a script to its slot's GPU, and warns of an objective that is no number", async () => {
  const smi = sandbox.write('bin/nvidia-smi', "#!/bin/sh\necho '3, GPU-stand-in, Stand-in, 1024'", 0o755);
  const env = {
    PATH: `${dirname(smi)}:${process.env.PATH}`,
    CUDA_VISIBLE_DEVICES: undefined,
    RUNYARD_CACHE: join(sandbox.folder, 'gpu-cache'),
  };
  const script = `echo '{"val_loss": "0.25"}' > $RUNYARD_RESULTS; echo "on $RUNYARD_DEVICE $CUDA_VISIBLE_DEVICES"`;
  const id = await submit({}, { script, queue: 'gpu', results: ['val_loss'] });
  await hub.addRunner('gpu', 'gpu', { flags: ['--scripts-only', '--once'], env });
  await hub.succeeded(id);
  expect(await hub.consoleOf(id)).toContain('on cuda:0 GPU-stand-in\nWarning: The result val_loss is "0.25"');
});

it('runs one task of its choice with --once, and no script unless it is allowed to', async () => {
  await hub.addRunner('plain', 'picky');
  const ids = [];
  for (const [name, team] of [
    ['wanted', 'a'],
    ['wanted', 'a'],
    ['wanted', 'b'],
    ['other', 'a'],
  ]) {
    ids.push(await submit({}, { script: 'true', queue: 'picky', name, tags: { team } }));
  }
  const flags = ['--scripts-only', '--once', '--task-name', 'wanted', '--tag', 'team=a', '--order', 'newest'];
  expect(await (await hub.addRunner('picky', 'picky', { flags, slots: 2 })).ended).toBe(0);
  const tasks = await Promise.all(ids.map((id) => hub.project.tasks.get(id)));
  expect(tasks.map(outcomes)).toEqual([[], ['succeeded'], [], []]);

  const confused = await sandbox.run(['runner', '--scripts-only', '--where', '{"nmae": 1}'], {
    env: { RUNYARD_URL: hub.url, RUNYARD_TOKEN: hub.token },
  });
  expect(confused.code).toBe(1);
  expect(confused.stderr).toContain('nmae');
});

it('trains the example of a model of its own, in TypeScript, with nothing installed', async () => {
  const file = join(packageFolder(), 'examples/own-model/sweep.yaml');
  const { search: _search, ...example } = parseSpecText(readFileSync(file, 'utf8'));
  const spec = { ...example, project: 'lab', dataset: 'graph', params: { epochs: 25, dropout: 0.1 } };
  const { id } = await hub.project.submit(spec, dirname(file));
  const task = await hub.succeeded(id);
  expect(task.missingResults).toEqual([]);
  const model = await hub.project.models.get(task.modelId);
  // Chance is a third.
  expect(model.metrics.test_accuracy).toBeGreaterThan(0.8);
  expect(String(await hub.project.blobs.read(model.weights))).toContain('layers.1.epsilon');
});

it("keeps the file that a later attempt stored through a client, and not the earlier one's", async () => {
  const script = `
    import { existsSync } from 'node:fs';
    import { startRun } from 'runyard/client';
    const isSecond = existsSync(process.env.RUNYARD_OUTPUTS + '/report.txt');
    await (await startRun()).saveFile('report.txt', Buffer.from(isSecond ? 'second' : 'first'));
    process.exit(isSecond ? 0 : 1);`;
  const task = await ended({ 'twice.mjs': script }, { max_attempts: 2 });
  expect(outcomes(task)).toEqual(['failed', 'succeeded']);
  expect(String(await hub.project.blobs.read(task.files[0]!))).toBe('second');
});
