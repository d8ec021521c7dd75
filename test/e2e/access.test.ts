/** A hub whose runner and reader hold only tokens of their own. */
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Client } from '#client';
import { findChromium, launchChromium } from './harness/browser.ts';
import { graphSpec } from './harness/data.ts';
import { type Hub, redisUrlOf, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const sandbox = new Sandbox();
let hub: Hub;

beforeAll(async () => {
  hub = await startHub(sandbox, ['serve']);
  await hub.client.project('hidden').tasks.track({ name: 'theirs' });
});
afterAll(() => sandbox.remove());

it("trains, runs a script and predicts on a runner's token, which no task or log sees, until it is revoked", async () => {
  const { token } = await sandbox.json(['token', 'create', 'box', '--role', 'runner', '-p', 'lab']);
  const runner = await hub.addRunner('box', 'default', {
    flags: ['--allow-scripts', '--pass-env', '*'],
    env: { RUNYARD_TOKEN: token, COPY_OF_TOKEN: token },
  });
  const foreign = await hub.client.project('hidden').tasks.create({ script: 'true' });
  const { tasks } = hub.project;
  const [training, script] = [await tasks.create(graphSpec()), await tasks.create({ script: 'env' })];
  const [{ modelId }] = [await hub.succeeded(training.id), await hub.succeeded(script.id)];
  const answer = await fetch(`${hub.url}/api/v1/projects/lab/models/${modelId}/predict`, {
    method: 'POST',
    headers: { authorization: `Bearer ${hub.token}` },
    body: JSON.stringify({ ids: ['paper-9'] }),
  });
  expect(await answer.json()).toMatchObject({ runner: 'box' });
  expect((await hub.client.project('hidden').tasks.get(foreign.id)).status).toBe('queued');

  const [environment, processes] = [await hub.consoleOf(script.id), sandbox.processes()];
  expect(environment).toMatch(/^RUNYARD_TOKEN=attempt_/m);
  await hub.client.tokens.revoke('box');
  expect(await runner.ended).toBe(1);
  expect(runner.stdout + runner.stderr).toContain('was revoked');
  const outputs = [runner, hub.command].flatMap(({ stdout, stderr }) => [stdout, stderr]);
  const seen = JSON.stringify([environment, runner.probe.journal(), processes, outputs]);
  for (const secret of [token, hub.token, new URL(redisUrlOf(sandbox)).password])
    expect(seen).not.toContain(secret);
});

it('shows the dashboard to a token that reads one project, until it is revoked', async (test) => {
  skipUnless(
    test,
    findChromium() !== undefined,
    'there is no Chromium on PATH, and RUNYARD_TEST_CHROMIUM is not set',
  );
  const { token } = await hub.client.tokens.create({ name: 'reader', role: 'read', projects: ['lab'] });
  const { id } = await hub.project.tasks.create(graphSpec({ name: 'patient', queue: 'nobody' }));
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const refused: string[] = [];
  page.on('response', (response) => void (response.status() >= 400 && refused.push(response.url())));
  const heading = (name: string) => page.getByRole('heading', { name }).first().waitFor();

  await page.goto(await new Client({ url: hub.url, token }).signInLink());
  await heading('Leaderboard');
  await page.getByLabel('Project', { exact: true }).getByText('lab').waitFor({ state: 'attached' });
  expect(await page.getByLabel('Project', { exact: true }).locator('option').allTextContents()).toEqual([
    'All projects',
    'lab',
  ]);
  for (const [route, title] of [
    ['runners', 'Queues'],
    ['datasets/graph', 'graph@1'],
    [`tasks/${id}`, 'patient'],
  ]) {
    await page.goto(`${hub.url}/#/p/lab/${route}`);
    await heading(title);
  }
  expect(refused).toEqual([]);

  page.on('dialog', (dialog) => dialog.accept());
  await page.getByRole('button', { name: 'Cancel' }).click();
  await page.getByText('needs the role write').waitFor();
  await hub.client.tokens.revoke('reader');
  await heading('Sign in');
});
