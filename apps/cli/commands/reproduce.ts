import { type Command, InvalidArgumentError } from 'commander';
import type { Client, RankedRecord, Reproduction } from '#client';
import { chooseModel } from '../chosen-model.ts';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { follow, requireSuccess } from '../follow.ts';
import { findRecord, type Kind } from '../lookup.ts';
import { type ProjectOption, projectOption } from '../options.ts';
import { note, report } from '../output.ts';
import { formatDataset, indent, table } from '../views/format.ts';
import { metricOf } from '../views/models.ts';

interface ReproduceOptions extends ProjectOption {
  queue?: string;
  tolerance?: number;
}

const TASKS: Kind<RankedRecord> = { noun: 'task', of: (project) => project.tasks };

function parseTolerance(text: string): number {
  const value = Number(text);
  if (text.trim() !== '' && value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError('Give a number from 0 to 1, such as 0.01.');
}

async function findOriginal(client: Client, reference: string, named?: string): Promise<RankedRecord> {
  try {
    return await chooseModel(client, reference, { project: named });
  } catch (error) {
    if (!(error instanceof CliError && error.code === 'not-found')) throw error;
    const asTask = await findRecord(client, TASKS, reference, named).catch((second: unknown) => {
      throw second instanceof CliError && second.code === 'conflict' ? second : error;
    });
    return asTask.record;
  }
}

function verdictOf({ verdict, tolerance, metrics }: Reproduction): string {
  if (verdict === 'identical') return 'Reproduced exactly.';
  if (verdict === 'close') return `Reproduced, with every metric within ${tolerance}, but not bit for bit.`;
  return metrics.differing.length > 0
    ? `Not reproduced. These differ by more than ${tolerance}: ${metrics.differing.join(', ')}.`
    : 'Not reproduced: the models differ, and there is no metric to say how much.';
}

function describeReproduction({ metrics, weights, environment, copy }: Reproduction): string[] {
  const keys = [...new Set([metrics.original, metrics.copy].flatMap((each) => Object.keys(each)))];
  const scores = keys.map((key) => [
    key,
    ...[metrics.original, metrics.copy].map((values) => metricOf({ metrics: values }, key)),
    metrics.differing.includes(key) ? 'differs' : '',
  ]);
  const changes = environment.map((fact) => `${fact.what}: ${fact.original ?? '-'}, now ${fact.copy ?? '-'}`);
  return [
    ...(keys.length > 0 ? table([['metric', 'original', 'again'], ...scores]) : []),
    ...(weights ? [weights.detail] : []),
    ...(changes.length > 0
      ? ['The environment differed:', ...indent(changes)]
      : ['Nothing that was recorded of the environment differed.']),
    `The copy is ${copy}.`,
  ];
}

export function addReproduce(program: Command): void {
  program
    .command('reproduce')
    .description('train a model again, and compare metrics, weights and environment')
    .argument('<model>', 'its id, name or @alias, "best", or a script\'s task')
    .addOption(projectOption('the project to look in; all by default'))
    .option('--queue <name>', "where to run it (default: the original's queue)")
    .option('--tolerance <number>', 'by how much a metric may differ (default: 0.01)', parseTolerance)
    .action((reference: string, { project: named, queue, tolerance }: ReproduceOptions) =>
      withHub(async (connection) => {
        const original = await findOriginal(connection.client, reference, named);
        const { ranking } = connection.client.project(original.project);
        const task = await ranking.reproduce(original.id, { queue });
        note(
          `Queued task ${task.name} (${task.id})${task.dataset ? ` on ${formatDataset(task.dataset)}` : ''}`,
        );
        requireSuccess(await follow(connection, task, { started: true }));
        const result = await ranking.reproduction(task.id, { tolerance });
        const failed = result.verdict === 'different';
        report(result, () => [...describeReproduction(result), ...(failed ? [] : [verdictOf(result)])]);
        if (failed) throw new CliError('failed', verdictOf(result));
      }),
    );
}
