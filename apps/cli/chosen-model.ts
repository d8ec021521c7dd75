/** The stored model that `predict`, `validate`, `test` and `fine-tune` work with. */
import type { Command } from 'commander';
import type { Client, ModelRecord, Where } from '#client';
import { findBest } from './best.ts';
import { MODELS } from './commands/model.ts';
import { CliError } from './errors.ts';
import { chooseProject, findRecord } from './lookup.ts';
import { type ProjectOption, projectOption, whereOption } from './options.ts';

export interface ModelOptions extends ProjectOption {
  where?: Where;
  dataset?: string;
  queue?: string;
}

export function withModelOptions(command: Command): Command {
  return command
    .argument('[model]', "a model's id, name or @alias", 'best')
    .addOption(projectOption())
    .addOption(whereOption('take the best of the models that match this filter'))
    .option('--dataset <name>', 'a stored dataset (default: the one that the model trained on)')
    .option('--queue <name>', "the task's queue");
}

export async function chooseModel(
  client: Client,
  reference: string,
  { project, where }: ModelOptions,
): Promise<ModelRecord> {
  if (reference === 'best') return (await findBest(await chooseProject(client, project), { where })).model;
  if (where)
    throw new CliError('usage', '--where chooses a model, and so does naming one. Keep one of them.');
  return (await findRecord(client, MODELS, reference, project)).record;
}
