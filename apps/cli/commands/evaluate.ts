import type { Command } from 'commander';
import type { Params } from '#client';
import { chooseModel, type ModelOptions, withModelOptions } from '../chosen-model.ts';
import { withHub } from '../connection.ts';
import { follow, requireSuccess } from '../follow.ts';
import { paramOption, wholeNumber } from '../options.ts';
import { note, report } from '../output.ts';
import { formatDataset } from '../views/format.ts';
import { seeThrough, submit } from './run.ts';

interface EvaluateOptions extends ModelOptions {
  split?: number | 'all';
}

interface FineTuneOptions extends ModelOptions {
  name?: string;
  param?: Params;
  detach?: boolean;
}

function evaluate(kind: 'validate' | 'test', reference: string, options: EvaluateOptions): Promise<void> {
  const { dataset, split, queue } = options;
  return withHub(async (connection) => {
    const model = await chooseModel(connection.client, reference, options);
    const queued = await connection.client
      .project(model.project)
      .tasks.create({ kind, model: model.id, dataset, split, queue });
    note(
      `${kind === 'test' ? 'Testing' : 'Validating'} ${model.name} (${model.id}) on ${formatDataset(queued.dataset)}`,
    );
    const task = await follow(connection, queued, { started: true });
    requireSuccess(task);
    const width = Math.max(...Object.keys(task.metrics).map(({ length }) => length));
    report(task, () =>
      Object.entries(task.metrics).map(([key, value]) => `${key.padEnd(width)}  ${value.toFixed(4)}`),
    );
  });
}

function fineTune(reference: string, options: FineTuneOptions): Promise<void> {
  const { dataset, queue, name, param: params, detach } = options;
  return withHub(async (connection) => {
    const { id, project } = await chooseModel(connection.client, reference, options);
    const work = await submit(connection, {
      project,
      kind: 'fine-tune',
      from_model: id,
      dataset,
      queue,
      name,
      params,
    });
    await seeThrough(connection, work, detach);
  });
}

export function addEvaluate(program: Command): void {
  for (const [kind, part] of [
    ['validate', 'validation'],
    ['test', 'test'],
  ] as const) {
    withModelOptions(program.command(kind))
      .description(`score a stored model on a dataset's ${part} part`)
      .option('--split <number|all>', "one of the dataset's splits, or all labelled rows", (text) =>
        text === 'all' ? text : wholeNumber(0, Number.MAX_SAFE_INTEGER)(text),
      )
      .action((reference: string, options: EvaluateOptions) => evaluate(kind, reference, options));
  }
  withModelOptions(program.command('fine-tune'))
    .description("train on from a stored model's weights, and print the new model")
    .addOption(paramOption())
    .option('--name <name>', "the new model's name")
    .option('--detach', 'only submit it')
    .action(fineTune);
}
