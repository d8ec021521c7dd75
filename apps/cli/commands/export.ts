import { mkdir, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { type ModelRecord, type ProjectClient, stringifyJson } from '#client';
import { findBest } from '../best.ts';
import { withHub } from '../connection.ts';
import { downloadFiles, type DownloadOptions, placeFiles } from '../files.ts';
import { chooseProject, findRecord, type Kind } from '../lookup.ts';
import { type ProjectOption, projectOption } from '../options.ts';
import { report } from '../output.ts';
import { wrap } from '../views/format.ts';
import { withDownloadOptions } from './records.ts';

const WEIGHTS = 'model.safetensors';
const RECORD = 'runyard-model.json';

async function exportModel(
  project: ProjectClient,
  record: ModelRecord,
  { output = record.id, force }: DownloadOptions,
): Promise<void> {
  const { python, ...exported } = await project.ranking.describeExport(record.id);
  const made = new Map<string, string | Buffer>([[RECORD, `${stringifyJson(record, 2)}\n`]]);
  if (python) made.set('model.py', python).set(WEIGHTS, await project.ranking.exportWeights(record.id));
  // A program's own file keeps its name.
  const name = record.files.some((file) => file.name === WEIGHTS) ? 'runyard-weights.safetensors' : WEIGHTS;
  const stored = python ? [] : [...(record.weights ? [{ name, ...record.weights }] : []), ...record.files];

  const paths = placeFiles([...made.keys()], output, force);
  const downloaded = await downloadFiles(project, stored, output, force);
  await mkdir(output, { recursive: true });
  await Promise.all([...made.values()].map((content, i) => writeFile(paths[i]!, content)));
  const files = [...downloaded, ...paths];
  report({ ...exported, files }, () => [...files.map((path) => `Wrote ${path}`), ...wrap(exported.note, 0)]);
}

export function addExport(parent: Command, models: Kind<ModelRecord>): void {
  const command = parent
    .command('export')
    .description('save it for PyG or PyTorch')
    .argument('<model>', 'its id, name or @alias, or "best"')
    .addOption(projectOption('the project to look in; all by default'));
  withDownloadOptions(command, 'its id').action(
    (reference: string, options: ProjectOption & DownloadOptions) =>
      withHub(async ({ client }) => {
        const record =
          reference === 'best'
            ? (await findBest(await chooseProject(client, options.project), {})).model
            : (await findRecord(client, models, reference, options.project)).record;
        await exportModel(client.project(record.project), record, options);
      }),
  );
}
