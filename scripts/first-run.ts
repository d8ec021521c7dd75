/** What `npm start` does once everything is built: a real sweep on Cora, from the download to the best model. */
import { join } from 'node:path';
import { DEFAULT_PROJECT } from '#client';
import { readDataset } from '#data';
import { fetchCora, packageFolder } from '#local';
import { seeThrough, submit } from '../apps/cli/commands/run.ts';
import { withHub } from '../apps/cli/connection.ts';
import { isJson, note, printLines, runProgram, useJson } from '../apps/cli/output.ts';
import { readSpec } from '../apps/cli/spec.ts';
import { storeDataset } from '../apps/cli/store-dataset.ts';
import { describeDataset } from '../apps/cli/views/datasets.ts';
import { indent, table } from '../apps/cli/views/format.ts';

function nextSteps(project: string, sweepId: string): string[] {
  const steps: [command: string, purpose: string][] = [
    [`best --project ${project} --metric val_loss`, 'rank by another metric'],
    [`predict --project ${project} --ids 35,40,114`, 'classify three papers'],
    [`sweep show ${sweepId}`, 'see this sweep again'],
    ['recipes', 'see every parameter'],
    ['dataset fetch mnist', 'store MNIST (11 MB)'],
    ['run examples/mnist-sweep.yaml', 'then sweep over it'],
    ['dataset fetch', 'list other public datasets'],
    ['dataset add --help', 'store data of your own'],
  ];
  return [
    '',
    'Try next:',
    ...indent(table(steps.map(([command, purpose]) => [`npx runyard ${command}`, `# ${purpose}`]))),
    '',
    'To see this sweep in the dashboard, run "npx runyard up" and open the link that it prints.',
  ];
}

if (process.argv.includes('--json')) useJson();

await runProgram(async () => {
  const spec = await readSpec(join(packageFolder(), 'examples', 'cora-sweep.yaml'));
  const project = spec.project ?? DEFAULT_PROJECT;
  const cora = await readDataset(await fetchCora());
  note('Starting MongoDB, Redis, the API and a runner, if they are not up yet');
  await withHub(async (connection) => {
    const dataset = await storeDataset(connection.client.project(project), cora, {
      name: 'cora',
      reuse: true,
    });
    const withoutNotes = { ...dataset, summary: { ...dataset.summary, notes: [] } };
    note(['', ...(await describeDataset(withoutNotes)), ''].join('\n'));
    const sweep = await submit(connection, spec);
    await seeThrough(connection, sweep);
    if (!isJson()) printLines(nextSteps(project, sweep.id));
  });
});
