/** The real client runs one script against MLflow's own server and against Runyard. */
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { supervise } from '#local';
import { runTool } from '../../../libs/local/tool.ts';
import { testPython } from '../../../test/python/environment.ts';
import { TOKEN, useHub } from '../testing/hub.ts';

const SESSION = fileURLToPath(new URL('tests/session.py', import.meta.url));
const TOPICS = [
  'experiments',
  'runs',
  'metrics',
  'searches',
  'artifacts',
  'models',
  'registry',
  'autologging',
];
const QUIET = {
  MLFLOW_DISABLE_TELEMETRY: 'true',
  MLFLOW_MODEL_CATALOG_URI: '',
  MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false',
  MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR: 'false',
  // So that an answer of 500 fails the test, and is not tried again.
  MLFLOW_HTTP_REQUEST_MAX_RETRIES: '0',
  MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT: 'true',
  OMP_NUM_THREADS: '1',
};

const hub = useHub();
let folder, peer, theirs, ours;

function startPeer(python: string) {
  const storage = [
    '--backend-store-uri',
    `sqlite:///${folder}/mlflow.db`,
    '--artifacts-destination',
    `${folder}/files`,
  ];
  const address = ['--host', '127.0.0.1', '--port', '0', '--workers', '1'];
  peer = supervise(python, ['-m', 'mlflow', 'server', ...storage, ...address], {
    env: { ...process.env, ...QUIET },
    cwd: folder,
    stdio: ['ignore', 'pipe', 'pipe'],
    graceSeconds: 2,
  });
  let output = '';
  return new Promise<string>((resolve, reject) => {
    for (const stream of [peer.child.stdout, peer.child.stderr]) {
      stream.on('data', (text) => {
        const [, url] = /running on (http:\S+) /.exec((output += text)) ?? [];
        if (url) resolve(url);
      });
    }
    peer.ended.then(() => reject(new Error(output)));
  });
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'runyard-mlflow-'));
  const python = await testPython();
  const answers = join(folder, 'answers.json');
  await runTool(python, [SESSION, answers, await startPeer(python), hub.api.url], {
    failure: 'The script failed.',
    env: { ...QUIET, MLFLOW_TRACKING_TOKEN: TOKEN, TMPDIR: folder },
  });
  [theirs, ours] = JSON.parse(await readFile(answers, 'utf8'));
}, 900_000);

afterAll(async () => {
  await peer?.stop();
  await rm(folder, { recursive: true, force: true });
});

it.each(TOPICS)("answers as MLflow's server does about %s", (topic) => {
  expect(theirs[topic].length).toBeGreaterThan(3);
  expect(ours[topic]).toEqual(theirs[topic]);
});

describe("what the script logged, through Runyard's own routes", () => {
  const get = async (path: string) => (await hub.request(`/api/v1/projects/${path}`)).json();

  it('ranks logged models by their last scores, and not by those of step 0', async () => {
    const best = await get('models/models/best');
    expect(best).toMatchObject({
      name: 'classifier',
      params: { C: 1 },
      metrics: { val_accuracy: 146 / 150, f1: 0.5 },
    });
    expect(best.files.map(({ name }) => name)).toContain('MLmodel');
    expect(await get(`models/tasks/${best.taskId}`)).toMatchObject({
      name: 'C=1.0',
      status: 'succeeded',
      modelId: best.id,
    });
  });

  it("knows the registry's aliases", async () => {
    expect((await get('models/models/@champion')).params).toEqual({ C: 0.01 });
  });

  it('filters params as numbers', async () => {
    const where = JSON.stringify({ 'params.lr': { $gt: 0.01 } });
    const { items } = await get(`searches/tasks?sort=params.lr&where=${encodeURIComponent(where)}`);
    expect(items.map(({ params }) => params.lr)).toEqual([0.1, 9, 10]);
  });

  it('logged no error', () => {
    expect(hub.errors).toEqual([]);
  });
});
