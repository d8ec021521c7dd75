import { mkdir, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { filesOfModel, type ModelRecord, stringifyJson } from '#client';
import { downloadFiles, type DownloadOptions, placeFiles } from '../files.ts';
import { findRecord, type Kind } from '../lookup.ts';
import { report } from '../output.ts';
import { describeModel, modelTable } from '../views/models.ts';
import { addExport } from './export.ts';
import { addModelAdd } from './model-add.ts';
import { addDelete, addQueries } from './queries.ts';
import {
  addAction,
  changeTags,
  type Found,
  TAG_DESCRIPTION,
  type TagOptions,
  withTagOptions,
  reportFiles,
  withDownloadOptions,
} from './records.ts';

export const MODELS: Kind<ModelRecord> = { noun: 'model', of: (project) => project.models };

async function download({ record, project }: Found<ModelRecord>, options: DownloadOptions): Promise<void> {
  const { output = record.id, force } = options;
  const files = filesOfModel(record);
  const recordName = files.some(({ name }) => name === 'model.json') ? `${record.id}.json` : 'model.json';
  const [recordFile] = placeFiles([recordName], output, force);
  const weights = await downloadFiles(project, files, output, force);
  await mkdir(output, { recursive: true });
  await writeFile(recordFile!, `${stringifyJson(record, 2)}\n`);
  reportFiles([...weights, recordFile!]);
}

export function addModel(program: Command): void {
  const model = program.command('model').description('store, find, inspect, download and delete models');
  addModelAdd(model);
  addQueries(model, MODELS, modelTable, describeModel);
  addAction(model, MODELS, 'show', 'print a model with its lineage', ({ record }) =>
    report(record, () => describeModel(record)),
  );
  withDownloadOptions(
    addAction(model, MODELS, 'download', 'save its weights and its record', download),
    'its id',
  );
  addExport(model, MODELS);
  withTagOptions(
    addAction(model, MODELS, 'tag', TAG_DESCRIPTION, ({ record, project }, options: TagOptions) =>
      changeTags(project.models, record.id, options),
    ),
  );
  addDelete(model, MODELS, 'delete one model, or those that match', async ({ client }, reference, named) => {
    const { record, project } = await findRecord(client, MODELS, reference, named);
    return { ...record, remove: () => project.models.delete(record.id) };
  });
}
