/** Runs the pytest files against a real hub and two real runners. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageFolder } from '#local';
import { Sandbox } from '../../test/e2e/harness/sandbox.ts';
import { testPython } from '../../test/python/environment.ts';

const PACKAGE = join(packageFolder(), 'libs', 'python');

it('passes the tests of the Python client', { timeout: 900_000 }, async () => {
  const python = await testPython();
  const sandbox = Sandbox.forTest();
  const { report } = await sandbox.serve(['serve', '--port', '0']);
  const hub = { RUNYARD_URL: report.url, RUNYARD_TOKEN: readFileSync(report.tokenFile, 'utf8').trim() };
  const env = { ...hub, OMP_NUM_THREADS: '1' };
  const flags = [
    '--scripts-only',
    '--python',
    python,
    '--project',
    'mnist',
    '--slots',
    '1',
    '--threads',
    '1',
  ];
  await Promise.all(
    ['left', 'right'].map((name) =>
      sandbox.serve(['runner', '--name', name, ...flags], {
        env: { ...env, RUNYARD_HOME: join(sandbox.folder, name) },
      }),
    ),
  );

  const options = ['-q', '--tb=short', '-p', 'no:cacheprovider', '--basetemp', join(sandbox.folder, 'tests')];
  const pytest = sandbox.spawn([python, '-m', 'pytest', ...options, join(PACKAGE, 'tests')], {
    env: { ...env, PYTHONPATH: join(PACKAGE, 'src'), PYTEST_DISABLE_PLUGIN_AUTOLOAD: '1' },
  });
  expect(await pytest.ended, pytest.stdout + pytest.stderr).toBe(0);
});
