import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import type { Client, ModelRecord, Where } from '#client';
import { LIMITS } from '#protocol/wire';
import { findBest } from '../best.ts';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { readText } from '../files.ts';
import { follow, requireSuccess } from '../follow.ts';
import { chooseProject, findRecord } from '../lookup.ts';
import { type ProjectOption, projectOption, whereOption, wholeNumber } from '../options.ts';
import { isJson, note, printableLines, report } from '../output.ts';
import { formatDataset } from '../views/format.ts';
import { MODELS } from './model.ts';

interface PredictOptions extends ProjectOption {
  dataset?: string;
  ids?: string;
  idsFile?: string;
  time?: string;
  topK?: number;
  where?: Where;
  output?: string;
  queue?: string;
}

async function wantedIds({ ids, idsFile }: PredictOptions): Promise<string[] | undefined> {
  if (ids === undefined && idsFile === undefined) return undefined;
  const lines = idsFile === undefined ? [] : (await readText(idsFile, LIMITS.bodyBytes)).split('\n');
  const wanted = [...(ids?.split(',') ?? []), ...lines].map((id) => id.trim()).filter(Boolean);
  if (wanted.length > 0 && wanted.length <= LIMITS.predictIds) return wanted;
  const fix = `Give 1 to ${LIMITS.predictIds}, or leave the option out to predict every row.`;
  throw new CliError('usage', `${wanted.length} ids were given. ${fix}`);
}

/** Before the task runs, so that a slip of the hand costs no wait. */
async function checkWritable(path: string): Promise<void> {
  await access(dirname(path), constants.W_OK);
  const found = await stat(path).catch(() => undefined);
  if (found && !found.isFile()) {
    throw new CliError('file', `--output is ${JSON.stringify(path)}, which is not a file. Name a file.`);
  }
}

async function chooseModel(
  client: Client,
  reference: string,
  { project, where }: PredictOptions,
): Promise<ModelRecord> {
  if (reference === 'best') return (await findBest(await chooseProject(client, project), { where })).model;
  if (where)
    throw new CliError('usage', '--where chooses a model, and so does naming one. Keep one of them.');
  return (await findRecord(client, MODELS, reference, project)).record;
}

function csvLines(csv: string): string[] {
  if (printableLines(csv) !== csv)
    note('Control characters are shown escaped. --output keeps them as they are.');
  return csv.replace(/\n$/, '').split('\n');
}

async function predict(reference: string, options: PredictOptions): Promise<void> {
  const { dataset, time, topK, output, queue } = options;
  const ids = await wantedIds(options);
  if (output !== undefined) await checkWritable(output);
  const { PREDICTIONS_FILE, readPredictions } = await import('../../runner/predictions.ts');
  await withHub(async (connection) => {
    const model = await chooseModel(connection.client, reference, options);
    const project = connection.client.project(model.project);
    const queued = await project.tasks.create({
      kind: 'predict',
      model: model.id,
      dataset,
      ids,
      time,
      top_k: topK,
      queue,
    });
    note(`Predicting with ${model.name} (${model.id}) on ${formatDataset(queued.dataset)}`);
    const task = await follow(connection, queued, { started: true });
    requireSuccess(task);

    const file = task.files.find(({ name }) => name === PREDICTIONS_FILE);
    if (!file) throw new CliError('failed', `Task ${task.id} left no ${PREDICTIONS_FILE}.`, task);
    const source = { taskId: task.id, modelId: model.id, dataset: task.dataset };
    if (output !== undefined) {
      await project.blobs.download(file, output);
      return report({ ...source, file: output }, () => [`Wrote ${output}`]);
    }
    const csv = (await project.blobs.read(file)).toString();
    report(isJson() && { ...source, predictions: readPredictions(csv) }, () => csvLines(csv));
  });
}

export function addPredict(program: Command): void {
  program
    .command('predict')
    .description('predict with a stored model, as CSV under your own ids')
    .argument('[model]', "a model's id or name", 'best')
    .addOption(projectOption())
    .addOption(whereOption('take the best of the models that match this filter'))
    .option('--dataset <name>', 'a stored dataset (default: the one that the model trained on)')
    .option('--ids <ids>', 'only these rows, separated by commas')
    .option('--ids-file <file>', 'only the rows in this file, one id on each line')
    .option(
      '--time <time>',
      'for a model of events: when, as a number or a date (default: after the last event)',
    )
    .option(
      '--top-k <count>',
      'for a link model: how many partners to give each node',
      wholeNumber(1, LIMITS.topK),
    )
    .option('-o, --output <file>', 'write the CSV here, not to standard output')
    .option('--queue <name>', "the task's queue")
    .action(predict);
}
