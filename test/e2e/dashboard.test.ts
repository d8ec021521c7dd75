import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { parse } from 'csv-parse/sync';
import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect, it } from 'vitest';
import { findChromium, launchChromium } from './harness/browser.ts';
import { graphSpec } from './harness/data.ts';
import { type Hub, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const UP = ['up', '--slots', '1', '--threads', '1'];
const PATIENCE = { timeout: 30_000, interval: 25 };
const WIDE = { width: 1280, height: 800 };
const NARROW = { width: 390, height: 800 };
const MARKUP = '<img src=x onerror=alert(1)>';
const FORMULA = '=1+1';

const hasChromium = findChromium() !== undefined;
const sandbox = new Sandbox();
let hub: Hub;
let browser: Browser;
let page: Page;
/** What the page must never do: log an error, throw, open a dialog or ask another origin. */
let faults: string[] = [];
let ids: { sweep: string; failed: string; waiting: string };

async function openWatchedPage() {
  page = await browser.newPage();
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on('console', (message) => {
    if (message.type() === 'error') faults.push(`${message.text()} (${message.location().url})`);
  });
  page.on('pageerror', (error) => faults.push(`Uncaught ${error.stack}`));
  page.on('dialog', (dialog) => {
    faults.push(`A dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  page.context().on('request', (request) => {
    if (new URL(request.url()).origin !== hub.url) faults.push(`A request to ${request.url()}`);
  });
}

beforeAll(async () => {
  if (!hasChromium) return;
  [hub, browser] = await Promise.all([startHub(sandbox, UP), launchChromium()]);
  const search = { algorithm: 'grid', space: { hidden: { values: [4, 8] } } };
  const { tasks, sweeps } = hub.project;
  ids = {
    sweep: (await sweeps.create(graphSpec({ name: 'widths', params: { hidden: undefined }, search }))).id,
    failed: (await tasks.create(graphSpec({ name: 'diverges', params: { lr: 1e30 } }))).id,
    waiting: (await tasks.create(graphSpec({ name: 'patient', queue: 'gpu' }))).id,
  };
  await openWatchedPage();
});

afterAll(async () => {
  await browser?.close();
  await sandbox.remove();
});

beforeEach(async (test) => {
  skipUnless(test, hasChromium, 'there is no Chromium on PATH, and RUNYARD_TEST_CHROMIUM is not set');
  await page.setViewportSize(WIDE);
  await page.goto(hub.command.report.dashboard);
  await page.waitForURL(({ hash }) => !hash.includes('sign-in'));
  await button('Sign out').waitFor();
});

const expectNoFaults = () => expect(faults.splice(0)).toEqual([]);
afterEach(expectNoFaults);

const role = (kind) => (name: string | RegExp) => page.getByRole(kind, { name, exact: true });
const [button, link, region, heading] = ['button', 'link', 'region', 'heading'].map(role);
const field = (label: string) => page.getByLabel(label, { exact: true });
const main = () => page.getByRole('main');
const visit = (route: string) => page.goto(`${hub.url}/#${route}`);

const expectText = (place: Locator, text: string) =>
  expect.poll(async () => (await place.allTextContents()).join('\n'), PATIENCE).toContain(text);

const expectRoute = (route: string) => expect.poll(() => page.url(), PATIENCE).toBe(`${hub.url}/#${route}`);

/** The names in a table, from top to bottom. */
const expectRows = (table: string, names: string[]) =>
  expect
    .poll(() => region(table).locator('tbody tr').getByRole('link').allInnerTexts(), PATIENCE)
    .toEqual(names);

async function downloadBy(control: Locator) {
  const [download] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

async function request(path: string, body?: object) {
  const response = await fetch(`${hub.url}/api/${path}`, {
    headers: { authorization: `Bearer ${hub.token}`, 'content-type': 'application/json' },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });
  expect(response.status, path).toBeLessThan(300);
  return response;
}

/** A run that goes on until the test ends it. */
async function track(projectName: string, description: object) {
  const project = hub.client.project(projectName);
  const { id } = await project.tasks.track(description);
  const writer = project.attempt(id);
  return {
    id,
    route: `/p/${projectName}/tasks/${id}`,
    log: (key: string, step: number, value: number) => writer.logMetrics([{ key, step, value }]),
    print: (text: string) => writer.appendLogs([{ stream: 'stdout', text }]),
    end: (status = 'succeeded', reason?: string) =>
      request(`v1/projects/${projectName}/tasks/${id}/end`, { status, reason }),
  };
}

it('signs in by the link that `up` prints, until one signs out', async () => {
  // So far there is one project, to which the link leads.
  await expectRoute('/p/lab');
  await page.reload();
  await heading('Leaderboard').waitFor();

  await button('Sign out').click();
  await page.reload();
  await expectText(main(), 'runyard dashboard');
  await field('Or paste a token').fill(hub.token);
  await button('Sign in').click();
  await heading('Leaderboard').waitFor();
});

it('leads from an upload through a sweep to the weights of the best model', async () => {
  const project = hub.client.project('fresh');
  await visit('/projects');
  await field('Name of a new project').fill('fresh');
  await button('Create').click();
  await link('upload a dataset').click();
  await field('Choose files').setInputFiles(
    ['nodes.csv', 'edges.csv'].map((name) => join(sandbox.folder, 'graph', name)),
  );
  await field('Name').fill('papers');
  await button('Add dataset').click();
  await heading('papers@1').waitFor();
  expect((await project.datasets.get('papers')).summary).toEqual(hub.dataset.summary);

  await link('Train on it').click();
  await field('epochs').fill('-3');
  const refused = field('epochs').and(page.locator('[aria-invalid=true]'));
  const note = page.locator(`[id="${await refused.getAttribute('aria-describedby')}"]`);
  await expectText(note, '-3');
  expect(await button('Launch task').isDisabled()).toBe(true);

  await field('epochs').fill('5');
  await button('Sweep hidden').click();
  await field('hidden').fill('2, 16');
  await field('algorithm').selectOption('grid');
  await field('trials').fill('');
  await expectText(main(), 'It makes 2 tasks.');
  expect(await field('YAML').inputValue()).toContain('hidden: {values: [2, 16]}');
  await button('Launch sweep').click();
  await expectText(main(), '2 succeeded');
  const trials = await project.tasks.find({ sort: 'trial' });
  expect(trials.map(({ params }) => [params.epochs, params.hidden])).toEqual([
    [5, 2],
    [5, 16],
  ]);

  const best = await project.models.best();
  await link('Leaderboard').click();
  await region('The best').getByRole('link', { name: best.name, exact: true }).click();
  await expectRoute(`/p/fresh/models/${best.id}`);
  const { name, bytes } = await downloadBy(button(/^Download weights \(/));
  const stored = await request(`v1/projects/fresh/models/${best.id}/weights`);
  expect(name).toMatch(/\.safetensors$/);
  expect(bytes).toEqual(Buffer.from(await stored.arrayBuffer()));
});

it('grows a curve and a console while a run logs, without a reload', async () => {
  const run = await track('live', { name: 'growing' });
  await visit(run.route);
  await expectText(main(), 'No metrics yet');
  const chart = page.getByRole('figure');
  const drawing = () => chart.locator('canvas').evaluate((canvas) => canvas.toDataURL());

  await run.log('loss', 1, 0.75);
  await expectText(chart.getByRole('listitem'), 'loss 0.75');
  const before = await drawing();
  await run.log('loss', 2, 0.25);
  await expectText(chart.getByRole('listitem'), 'loss 0.25');
  await expectText(chart, 'step 2');
  await expect.poll(drawing, PATIENCE).not.toBe(before);

  await link('Console').click();
  await expectText(main(), 'Nothing has been printed');
  await run.print('nearly there');
  await expectText(region('Console'), 'nearly there');
  await run.end();
  await expectText(main(), 'succeeded');
});

it('says why a task failed, and why another waits', async () => {
  const { reason } = await hub.project.tasks.waitFor(ids.failed);
  expect(reason).toMatch(/diverged.*Lower lr/);
  await visit(`/p/lab/tasks/${ids.failed}`);
  await expectText(page.getByRole('alert'), reason!);

  await visit(`/p/lab/tasks/${ids.waiting}`);
  await expectText(main(), 'No runner serves queue gpu.');
  await expectText(main(), 'runyard runner --queue gpu');
  await link('Runners').click();
  await expectText(region('Queues'), 'No runner serves queue gpu.');
});

it("opens the links that MLflow's client prints", async () => {
  const mlflow = async (path, body) => (await request(`2.0/mlflow/${path}`, body)).json();
  const { experiment_id } = await mlflow('experiments/create', { name: 'visitor' });
  const { run } = await mlflow('runs/create', { experiment_id, run_name: 'from-mlflow' });
  await visit(`/experiments/${experiment_id}/runs/${run.info.run_id}`);
  await heading('from-mlflow').waitFor();
  await visit(`/experiments/${experiment_id}`);
  await expectRoute('/p/visitor');
});

it('keeps filters and order in the address, through a reload', async () => {
  for (const [name, depth] of Object.entries({ shallow: 1, middling: 2, deep: 3 })) {
    const run = await track('filters', { name, params: { depth } });
    await run.log('val_accuracy', 0, 1 / depth);
    await run.end();
  }
  await visit('/p/filters');
  await expectRows('Leaderboard', ['shallow', 'middling', 'deep']);
  await field('Filter').fill('depth > 1');
  await field('Filter').press('Enter');
  await expectRows('Leaderboard', ['middling', 'deep']);
  await button('Name').click();
  await expectRows('Leaderboard', ['deep', 'middling']);
  expect(page.url()).toContain('?q=depth+%3E+1&sort=name');

  await page.reload();
  await expectRows('Leaderboard', ['deep', 'middling']);
  expect(await field('Filter').inputValue()).toBe('depth > 1');
  await page.goBack();
  await expectRows('Leaderboard', ['shallow', 'middling', 'deep']);
  await visit('/p/filters?q=absent');
  await expectText(main(), 'no model that matches the filter');
});

it('cancels, retries and clones a task, and starts a new form from a clone', async () => {
  const yaml = () => expect.poll(() => field('YAML').inputValue(), PATIENCE);
  await visit(`/p/lab/tasks/${ids.waiting}`);
  await button('Cancel').click();
  await button('Retry').click();
  await expectText(main(), 'No runner serves queue gpu.');
  await link('Clone and edit').click();
  await yaml().toContain('queue: gpu');
  await link('New task or sweep').click();
  await yaml().not.toContain('queue: gpu');
});

it('shows names, tags and logs as text, and exports them as text', async () => {
  const project = hub.client.project('odd');
  const [first, second] = await Promise.all(
    [MARKUP, FORMULA].map(async (text, i) => {
      const description = { name: text, params: { note: text }, tags: { label: text } };
      const run = await track('odd', description);
      await run.log('val_accuracy', 0, 1 / (i + 2));
      await run.print(text);
      const model = await project.models.save({
        name: text,
        taskId: run.id,
        files: [{ name: 'model.txt', content: Buffer.from(text) }],
      });
      await run.end();
      return { ...run, modelId: model.id };
    }),
  );
  const crashed = await track('odd', { name: 'crashed' });
  await crashed.end('failed', MARKUP);
  const card = (title: string) => page.locator('.card', { has: heading(title) });
  const places = [
    [first.route, page.getByRole('heading', { level: 1 })],
    [`${first.route}?tab=console`, region('Console')],
    [`${first.route}?tab=parameters`, card('Tags')],
    [crashed.route, page.getByRole('alert')],
    ['/p/odd/tasks', region('The tasks')],
    [`/p/odd/compare?task=${first.id}&task=${second.id}`, page.getByRole('figure')],
    ['/p/odd/models', region('The models')],
    [`/p/odd/models/${first.modelId}`, card('Parameters')],
    ['/p/odd?col=params.note&col=tags.label', region('Leaderboard')],
  ] as const;
  for (const [route, place] of places) {
    await visit(route);
    await expectText(place, MARKUP);
    expect(await main().locator('img').count(), route).toBe(0);
  }
  await expectRows('Leaderboard', [MARKUP, FORMULA]);

  const { bytes } = await downloadBy(button('Export CSV'));
  const row = (text, score) => ({ Name: text, note: text, 'tag label': text, val_accuracy: String(score) });
  expect(parse(bytes, { bom: true, columns: true })).toMatchObject([
    row(MARKUP, 1 / 2),
    row(`'${FORMULA}`, 1 / 3),
  ]);
});

/** Every page, with something that it shows only once it has its data. */
async function allPages(): Promise<[route: string, landmark: Locator][]> {
  const [trial, other] = await hub.trialsOf(ids.sweep);
  await hub.project.tasks.waitFor(ids.failed);
  const task = `/p/lab/tasks/${trial.id}`;
  const text = (words: string) => main().getByText(words);
  return [
    ['/p/lab', region('Leaderboard')],
    [task, page.getByRole('figure').getByText('step 10')],
    [`/p/lab/sweeps/${ids.sweep}`, region('Trials')],
    ['/p/lab/new', text('It makes 1 task.')],
    [`/p/lab/models/${trial.modelId}`, heading(/^Confusion/)],
    ['/p/lab/datasets/graph@1', region('Versions')],
    [`/p/lab/compare?task=${trial.id}&task=${other.id}`, page.getByRole('figure').getByText('step 10')],
    [`/p/lab/tasks/${ids.failed}`, page.getByRole('alert')],
    ['/p/lab/tasks', region('The tasks')],
    [`${task}?tab=console`, region('Console')],
    [`${task}?tab=resources`, heading('Where the time goes')],
    [`${task}?tab=parameters`, heading('Tags')],
    [`${task}?tab=attempts`, region('Attempts')],
    [`/p/lab/tasks/${ids.waiting}`, text('No runner serves')],
    [`${task}?tab=files`, heading('Checkpoints')],
    ['/p/lab/sweeps', region('The sweeps')],
    ['/p/lab/models', region('The models')],
    ['/runners', region('Queues')],
    ['/p/lab/datasets', region('The datasets')],
    ['/projects', region('Projects')],
    ['/nowhere', heading('No such page')],
  ];
}

async function show(route: string, landmark: Locator) {
  await visit(route);
  await landmark.first().waitFor();
  await page.getByText('Loading…').first().waitFor({ state: 'detached' });
}

/** Through the debugger, since the page's policy forbids inline scripts. */
async function seriousFindings() {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

const LOOKS = [
  { look: 'light', colorScheme: 'light', viewport: WIDE },
  { look: 'dark', colorScheme: 'dark', viewport: WIDE },
  { look: 'narrow', colorScheme: 'light', viewport: NARROW },
] as const;

// An audit is slow, so the looks take the pages in turns.
it.each(LOOKS)('gives axe-core nothing serious to find when $look', async ({ look, ...screen }) => {
  await page.emulateMedia({ colorScheme: screen.colorScheme });
  await page.setViewportSize(screen.viewport);
  for (const [i, [route, landmark]] of (await allPages()).entries()) {
    if (LOOKS[i % LOOKS.length].look !== look) continue;
    await show(route, landmark);
    expect.soft(await seriousFindings(), route).toEqual([]);
  }
  await button('Sign out').click();
  await heading('Sign in').waitFor();
  expect(await seriousFindings()).toEqual([]);
});

it('fits every page on a narrow screen', async () => {
  await page.setViewportSize(NARROW);
  for (const [route, landmark] of await allPages()) {
    await show(route, landmark);
    expect.soft(await page.evaluate('document.documentElement.scrollWidth'), route).toBe(NARROW.width);
  }
});

it('says that the hub is away, and goes on by itself when it is back', async () => {
  const run = await track('live', { name: 'survivor' });
  await run.log('loss', 1, 0.75);
  await visit(run.route);
  const legend = page.getByRole('figure').getByRole('listitem');
  await expectText(legend, 'loss 0.75');
  expectNoFaults();

  hub.command.signal('SIGINT');
  const outage = page.getByText('Reconnecting…');
  await outage.waitFor();
  await hub.command.ended;
  await sandbox.serve([...UP, '--port', new URL(hub.url).port]);
  // The page may miss this point's event, and must show it all the same.
  await run.log('loss', 2, 0.5);
  await expectText(legend, 'loss 0.5');
  await outage.waitFor({ state: 'detached' });
  await run.log('loss', 3, 0.25);
  await expectText(legend, 'loss 0.25');
  faults = faults.filter((fault) => !fault.startsWith('Failed to load resource'));
});
