import { type Command, Option } from 'commander';
import type { PartitionSummary } from '#data';
import { LIMITS } from '#protocol/wire';
import { withHub } from '../connection.ts';
import { follow, requireSuccess } from '../follow.ts';
import { chooseProject } from '../lookup.ts';
import { type ProjectOption, projectOption, wholeNumber } from '../options.ts';
import { note, report } from '../output.ts';
import { formatDataset } from '../views/format.ts';

interface PartitionOptions extends ProjectOption {
  parts: number;
  method: 'metis' | 'random';
  seed?: number;
  saveAs?: string;
  queue?: string;
}

function partition(dataset: string, options: PartitionOptions): Promise<void> {
  const { parts, method, seed, queue, saveAs: save_as } = options;
  return withHub(async (connection) => {
    const project = await chooseProject(connection.client, options.project);
    const queued = await project.tasks.create({
      kind: 'partition',
      dataset,
      parts,
      method,
      seed,
      save_as,
      queue,
    });
    note(`Partitioning ${formatDataset(queued.dataset)}`);
    const task = await follow(connection, queued, { started: true });
    requireSuccess(task);
    const record = await project.datasets.get(String(task.results.dataset));
    const { describePartition } = await import('#data');
    report(record, () => [
      `Stored the dataset ${formatDataset(record)}`,
      ...describePartition(record.summary.partition as PartitionSummary),
      `To train on it, put \`dataset: ${record.name}\` and \`workers: ${parts}\` in a spec.`,
    ]);
  });
}

/** Comes after `addDataset`, whose command it extends. */
export function addPartition(program: Command): void {
  program.commands
    .find((command) => command.name() === 'dataset')!
    .command('partition')
    .description('cut a graph, events or snapshots into one part for each worker, and store the parts')
    .argument('<dataset>', 'name@version, or a name for its newest version')
    .requiredOption('--parts <count>', 'how many parts', wholeNumber(2, LIMITS.workers))
    .addOption(
      new Option('--method <name>', 'metis cuts few edges').choices(['metis', 'random']).default('metis'),
    )
    .option('--seed <number>', 'decides a random partition (default: 0)', wholeNumber(0, 2 ** 31 - 1))
    .option('--save-as <name>', 'the dataset whose next version they become (default: NAME-2parts, for two)')
    .option('--queue <name>', 'the queue whose runners do the work')
    .addOption(projectOption())
    .action(partition);
}
