import type { Command } from 'commander';
import { chooseModel, type ModelOptions, withModelOptions } from '../chosen-model.ts';
import { withHub } from '../connection.ts';
import { follow, requireSuccess } from '../follow.ts';
import { note, report } from '../output.ts';
import { formatDataset } from '../views/format.ts';

interface EmbedOptions extends ModelOptions {
  saveAs: string;
  keepGraph?: boolean;
  nodeType?: string;
  time?: string;
}

function embed(reference: string, options: EmbedOptions): Promise<void> {
  const { dataset, queue, time, saveAs: save_as, keepGraph: keep_graph, nodeType: node_type } = options;
  return withHub(async (connection) => {
    const { id, name, project } = await chooseModel(connection.client, reference, options);
    const spec = { kind: 'embed', model: id, dataset, queue, time, save_as, keep_graph, node_type } as const;
    const queued = await connection.client.project(project).tasks.create(spec);
    note(`Embedding the nodes of ${formatDataset(queued.dataset)} with ${name} (${id})`);
    const task = await follow(connection, queued, { started: true });
    requireSuccess(task);
    const savedAs = task.results.dataset;
    report({ taskId: task.id, modelId: id, dataset: task.dataset, savedAs }, () => [
      `Stored the dataset ${savedAs}`,
    ]);
  });
}

export function addEmbed(program: Command): void {
  withModelOptions(program.command('embed'))
    .description("store a graph model's node embeddings as a dataset")
    .requiredOption('--save-as <name>', 'the dataset whose next version they become')
    .option('--keep-graph', 'store the graph with them as its features, and not a table')
    .option(
      '--node-type <name>',
      'in a heterogeneous graph: which nodes (default: those that the model is about)',
    )
    .option('--time <time>', 'for a model of events or snapshots: when (default: after the last)')
    .action(embed);
}
