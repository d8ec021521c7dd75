import { once } from 'node:events';
import { expect, it } from 'vitest';
import { describeExit, supervise } from './supervise.ts';
import { descendants, inOtherProcess, isAlive, until } from './testing/index.ts';

const STUBBORN_CHILD = `sh -c 'trap "" TERM; echo $$; exec sleep 600' &`;

async function superviseShell(script) {
  const program = supervise('sh', ['-c', script], { graceSeconds: 0.2 });
  const [line] = await once(program.child.stdout, 'data');
  return { program, stubborn: Number(String(line)) };
}

it('stops a whole group, even a child that ignores SIGTERM', async () => {
  const { program, stubborn } = await superviseShell(`${STUBBORN_CHILD} wait`);
  expect(isAlive(stubborn)).toBe(true);
  expect(await program.stop()).toEqual({ code: null, signal: 'SIGTERM' });
  expect(isAlive(stubborn)).toBe(false);
  expect(descendants()).toEqual([]);
});

it('clears away what a program leaves behind when it exits', async () => {
  const { program, stubborn } = await superviseShell(`${STUBBORN_CHILD} read _; exit 3`);
  program.child.stdin.end();
  expect((await program.ended).code).toBe(3);
  expect(isAlive(stubborn)).toBe(false);
});

it('ends the group when its owner is killed', async () => {
  const owner = inOtherProcess(
    `local.supervise('sh', ['-c', ${JSON.stringify(`${STUBBORN_CHILD} wait`)}], { graceSeconds: 0.2, stdio: 'inherit' })`,
  );
  const stubborn = Number(await until(() => owner.stdout));
  const family = descendants(owner.child.pid);
  expect(family).toContain(stubborn);
  owner.child.kill('SIGKILL');
  await until(() => !family.some(isAlive));
});

it('then also ends those with its mark that left the group', async () => {
  const script = JSON.stringify(`setsid ${STUBBORN_CHILD} wait`);
  const owner = inOtherProcess(
    `local.supervise('sh', ['-c', ${script}], {
      graceSeconds: 0.2, stdio: 'inherit', env: { ...process.env, MARK: process.pid }, mark: 'MARK=' + process.pid,
    })`,
  );
  const stray = Number(await until(() => owner.stdout));
  expect(isAlive(stray)).toBe(true);
  owner.child.kill('SIGKILL');
  await until(() => !isAlive(stray));
});

it('reports a program that cannot be started', async () => {
  const exit = await supervise('/no/such/program', [], { graceSeconds: 1 }).ended;
  expect(describeExit(exit)).toMatch(/could not be started.*ENOENT/);
});
