import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { LIMITS } from '#protocol/wire';
import { chooseModel, type ModelOptions, withModelOptions } from '../chosen-model.ts';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { readText } from '../files.ts';
import { follow, requireSuccess } from '../follow.ts';
import { wholeNumber } from '../options.ts';
import { isJson, note, printableLines, report } from '../output.ts';
import { formatDataset } from '../views/format.ts';

interface PredictOptions extends ModelOptions {
  ids?: string;
  idsFile?: string;
  time?: string;
  topK?: number;
  output?: string;
  saveAs?: string;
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

function csvLines(csv: string): string[] {
  if (printableLines(csv) !== csv)
    note('Control characters are shown escaped. --output keeps them as they are.');
  return csv.replace(/\n$/, '').split('\n');
}

async function predict(reference: string, options: PredictOptions): Promise<void> {
  const { dataset, time, topK, output, queue, saveAs } = options;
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
      save_as: saveAs,
    });
    note(`Predicting with ${model.name} (${model.id}) on ${formatDataset(queued.dataset)}`);
    const task = await follow(connection, queued, { started: true });
    requireSuccess(task);

    const file = task.files.find(({ name }) => name === PREDICTIONS_FILE);
    if (!file) throw new CliError('failed', `Task ${task.id} left no ${PREDICTIONS_FILE}.`, task);
    const source = {
      taskId: task.id,
      modelId: model.id,
      dataset: task.dataset,
      savedAs: task.results.dataset,
    };
    if (output !== undefined) await project.blobs.download(file, output);
    if (output !== undefined || saveAs !== undefined) {
      return report({ ...source, file: output }, () => [
        ...(output === undefined ? [] : [`Wrote ${output}`]),
        ...(saveAs === undefined ? [] : [`Stored the dataset ${source.savedAs}`]),
      ]);
    }
    const csv = (await project.blobs.read(file)).toString();
    report(isJson() && { ...source, predictions: readPredictions(csv) }, () => csvLines(csv));
  });
}

export function addPredict(program: Command): void {
  withModelOptions(program.command('predict'))
    .description('predict with a stored model, as CSV under your own ids')
    .option('--ids <ids>', 'only these rows, separated by commas')
    .option('--ids-file <file>', 'only the rows in this file, one id on each line')
    .option(
      '--time <time>',
      'for a model of events: when, as a number or a date (default: after the last event)',
    )
    .option(
      '--top-k <count>',
      'how many partners to give each node, or nearest words each word',
      wholeNumber(1, LIMITS.topK),
    )
    .option('-o, --output <file>', 'write the CSV here, not to standard output')
    .option('--save-as <name>', 'store the predictions as a dataset, and do not print them')
    .action(predict);
}
