import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { gunzipSync } from 'node:zlib';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { packageFolder } from '#local';
import { missingDataset, pathOf } from '../../../test/bench/datasets.ts';
import { outputOf, Sandbox } from '../../../test/e2e/harness/sandbox.ts';
import { skipUnless } from '../../../test/e2e/harness/skip.ts';

const sandbox = new Sandbox();
afterAll(() => sandbox.remove());
const vertices = sandbox.write('towns/towns.v', '10 7\n20 3\n30 6\n40 4\n');
const edges = sandbox.write('towns/towns.e', '10 20 1\n10 30 5\n30 10 2\n30 20 4\n');
const TOP = ['--strategy', 'top-k', '--fanouts', '2-1'];
const TOWNS = '10\t30 20\t20 |\n20\t\t\n30\t20 10\t| 30\n';
const sample = (args: string[], input?: string) => sandbox.start(['sample', ...args], { input });

it('samples from every vertex of a vertex and an edge file, or of an edge file alone', async () => {
  expect(await outputOf(sample([vertices, edges, ...TOP]))).toBe(`${TOWNS}40\t\t\n`);
  expect(await outputOf(sample([edges, ...TOP]))).toBe(TOWNS);
});

it('samples from a stored dataset', async () => {
  await sandbox.json(['dataset', 'add', 'towns', edges]);
  expect(await sandbox.json(['sample', '--dataset', 'towns', '--vertex', '30', ...TOP])).toEqual({
    answers: [{ vertex: '30', levels: [['20', '10'], ['30']], counts: [[2], [0, 1]] }],
    vertices: 3,
    edges: 4,
    queries: 1,
    badLines: 0,
  });
});

it("gives p2p-31's heaviest edges", async (context) => {
  skipUnless(context, !missingDataset('p2p-31'), missingDataset('p2p-31') ?? '');
  const out = new Map<string, string[][]>();
  for (const line of gunzipSync(readFileSync(join(pathOf('p2p-31'), 'p2p-31.e.gz')))
    .toString()
    .trim()
    .split('\n')) {
    const [source, ...rest] = line.split(' ') as [string, ...string[]];
    out.set(source, [...(out.get(source) ?? []), rest]);
  }
  const top = (vertex: string, k: number) =>
    (out.get(vertex) ?? [])
      .toSorted((a, b) => Number(b[1]) - Number(a[1]))
      .slice(0, k)
      .map(([target]) => target!);
  const { answers } = await sandbox.json([
    'sample',
    pathOf('p2p-31'),
    '--strategy',
    'top-k',
    '--fanouts',
    '4-5',
  ]);
  expect(answers).toHaveLength(62_586);
  const isRight = ({ vertex, levels }: { vertex: string; levels: string[][] }) =>
    levels.join('/') === [top(vertex, 4), top(vertex, 4).flatMap((next) => top(next, 5))].join('/');
  expect(answers.find((answer: never) => !isRight(answer))).toBeUndefined();
});

it('answers each query of a stream as it comes, and ends quietly when its reader leaves', async () => {
  const args = ['sample', 'towns', '--stream', ...TOP];
  const child = spawn(process.execPath, [join(packageFolder(), 'apps/cli/runyard.js'), ...args], {
    cwd: sandbox.folder,
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  child.stdin.write('q 40\ne 40 3');
  expect((await answers.next()).value).toBe('40\t\t');
  child.stdin.write('0 1\nq 40\n');
  expect((await answers.next()).value).toBe('40\t30\t20');
  child.stdout.destroy();
  child.stdin.write('q 40\n');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

it('reports a bad line, answers the rest, and fails at the end', async () => {
  const command = sample(['--stream', '--json', ...TOP], 'e a b 1\ne a \u001B heavy\nq a');
  expect(await command.ended).toBe(1);
  expect(command.stderr).toContain(
    String.raw`Skipped line 2, "e a \u001b heavy": The weight "heavy" must be a number`,
  );
  expect(JSON.parse(command.stdout)).toMatchObject({
    answers: [{ levels: [['b'], []] }],
    badLines: 1,
    error: { code: 'failed' },
  });
});

it.each([
  [[], 'There is no graph'],
  [[edges, '--fanouts', '4-0'], 'such as 4-5'],
  [[edges, '--vertex', '11'], 'no vertex "11"'],
  [[sandbox.write('bare.csv', 'src,dst\n1,2\n'), '--strategy', 'edge-weight'], 'needs weights'],
  [['--input-topic', 'lines'], 'needs --brokers'],
])('refuses %j', async (args, message) => {
  const { code, stdout, stderr } = await sandbox.run(['sample', ...args]);
  expect({ failed: code !== 0, stdout }).toEqual({ failed: true, stdout: '' });
  expect(stderr).toContain(message);
});
