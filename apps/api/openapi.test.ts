/** Schemathesis against the OpenAPI document of a hub of this test's own. docs/access.md has the long run. */
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { packageFolder, setting } from '#local';
import { pythonWith } from '../../test/python/environment.ts';
import { TOKEN, useHub } from './testing/hub.ts';
import { furnishedProject } from './testing/furnished.ts';

const PYTHON_FOLDER = join(packageFolder(), 'test', 'python');
const CHECKS =
  'not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance';
const examples = setting('RUNYARD_FUZZ_EXAMPLES');
const hub = useHub();

async function records() {
  const { parameters, ids } = await furnishedProject(hub);
  return {
    parameters,
    ids: {
      tasks: [ids.tracked, ids.trained, ids.builtIn, ids.script],
      reproductions: [ids.trained],
      sweeps: [ids.sweep],
      models: [ids.model],
      experiments: [ids.experiment],
    },
  };
}

it(
  'gives schemathesis no 500, and only the replies that the document describes',
  { timeout: examples ? 0 : 300_000 },
  async () => {
    const python = await pythonWith('schemathesis', join(PYTHON_FOLDER, 'schemathesis.txt'));
    const cwd = await mkdtemp(join(tmpdir(), 'runyard-schemathesis-'));
    onTestFinished(() => rm(cwd, { recursive: true, force: true }));
    const [kept, doomed, runnerWithJob] = [await records(), await records(), 'has-a-job'];
    // Or else each call for jobs would wait five seconds.
    const job = { model: { project: 'p', architecture: {}, weights: { sha256: 'a'.repeat(64), size: 1 } } };
    await hub.db.collection('predictionJobs').insertOne({
      _id: 'a'.repeat(24),
      runnerId: runnerWithJob,
      jobJson: JSON.stringify({ ...job, key: 'k', dataset: null, query: {} }),
      answerJson: null,
      createdAt: new Date(Date.now() + 86_400_000),
    });

    const options = {
      checks: CHECKS,
      header: `Authorization: Bearer ${TOKEN}`,
      seed: setting('RUNYARD_FUZZ_SEED') ?? '1',
      phases: examples ? 'coverage,fuzzing' : 'fuzzing',
      'max-examples': examples ?? '3',
      // Its reply never ends.
      'exclude-operation-id': 'followEvents',
      'generation-database': 'none',
      'suppress-health-check': 'all',
      warnings: 'off',
    };
    const args = [
      ...'-m schemathesis.cli run --no-color --no-shrink --continue-on-failure'.split(' '),
      `${hub.api.url}/api/v1/openapi.json`,
      ...Object.entries(options).map(([name, value]) => `--${name}=${value}`),
    ];
    const env = {
      PATH: dirname(python),
      SCHEMATHESIS_HOOKS: 'schemathesis_hooks',
      PYTHONPATH: PYTHON_FOLDER,
      RUNYARD_FUZZ_RECORDS: JSON.stringify({ kept, doomed, runnerWithJob }),
    };
    const { failed, output } = await new Promise((resolve) => {
      const child = execFile(python, args, { cwd, env, maxBuffer: Infinity }, (error, stdout, stderr) =>
        resolve({ failed: error !== null, output: stdout + stderr }),
      );
      onTestFinished(() => void child.kill());
    });
    if (examples) console.log(output);
    expect(hub.errors).toEqual([]);
    expect(failed, output).toBe(false);
    const [, selected, all, tested] = /Selected: (\d+)\/(\d+)\s+Tested: (\d+)/.exec(output).map(Number);
    expect([selected, tested]).toEqual([all - 1, all - 1]);
  },
);
