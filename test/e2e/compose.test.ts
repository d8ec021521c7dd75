import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { findProgram, packageFolder } from '#local';
import { Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const SECRETS = { RUNYARD_TOKEN: 'token', MONGO_PASSWORD: 'mongo', REDIS_PASSWORD: 'redis' };
const compose = findProgram('docker-compose');

function config(secrets: object) {
  return spawnSync(
    compose!,
    ['--env-file', Sandbox.forTest().write('empty.env', ''), '--profile', 'gpu', 'config'],
    {
      cwd: packageFolder(),
      env: { PATH: process.env.PATH, HOME: process.env.HOME, ...secrets },
      encoding: 'utf8',
    },
  );
}

it('is a valid Compose file that keeps MongoDB from runners and asks for its secrets', (test) => {
  skipUnless(test, compose !== undefined, 'docker-compose is not installed');
  const checked = config(SECRETS);
  expect(checked).toMatchObject({ status: 0 });
  const { services } = parse(checked.stdout);
  expect(Object.keys(services).toSorted()).toEqual(['api', 'gpu-runner', 'mongodb', 'redis', 'runner']);
  expect(services['gpu-runner'].profiles).toEqual(['gpu']);
  expect(Object.keys(services.runner.environment)).toEqual(['RUNYARD_TOKEN', 'RUNYARD_URL']);
  expect(Object.keys(services).filter((name) => services[name].ports)).toEqual(['api']);
  expect(JSON.stringify(services.api.ports)).toContain('127.0.0.1');

  expect(config({ ...SECRETS, MONGO_PASSWORD: '' }).stderr).toContain('set it in .env');
});
