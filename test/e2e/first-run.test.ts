import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageFolder } from '#local';
import { parseSpecText } from '#protocol';
import { outputOf, Sandbox } from './harness/sandbox.ts';

/** These download MNIST, or train on it. */
const TOO_LONG = /mnist/;

it('sweeps Cora from an empty home, and suggests commands that work', { timeout: 240_000 }, async () => {
  const sandbox = Sandbox.forTest();
  const start = sandbox.spawn([process.execPath, join(packageFolder(), 'dist/scripts/first-run.js')]);
  await outputOf(start);
  expect(sandbox.processes()).toEqual([]);
  expect(start.stderr).toMatch(/^\[8\/8\] sage-search-\d succeeded/m);

  const rows = [...start.stdout.matchAll(/^\d +(\S+) +(\S+) +(\S+)/gm)];
  const scores = rows.map((row) => Number(row[2]));
  expect(scores).toHaveLength(8);
  expect(scores).toEqual(scores.toSorted((a, b) => b - a));
  expect(Number(rows[0]![3])).toBeGreaterThan(0.8);
  expect(start.stdout).toContain(`Best model: ${rows[0]![1]} `);
  expect(start.stdout).toMatch(/dashboard, run "npx runyard up"/);

  const suggested = [...start.stdout.matchAll(/npx runyard (.*?) +#/g)].map((match) => match[1]!);
  const quick = suggested.filter((command) => !TOO_LONG.test(command));
  expect(quick.length).toBeGreaterThan(3);
  const outputs = await Promise.all(quick.map((command) => outputOf(sandbox.start(command.split(' ')))));
  expect(outputs).not.toContain('');
  expect(sandbox.processes()).toEqual([]);
});

it('has an example that sweeps three widths over MNIST', () => {
  const spec = parseSpecText(readFileSync(join(packageFolder(), 'examples/mnist-sweep.yaml'), 'utf8'));
  expect(spec).toHaveProperty('search', {
    algorithm: 'grid',
    space: { hidden: { values: [800, 600, 400] } },
  });
});
