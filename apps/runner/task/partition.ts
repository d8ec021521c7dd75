import { join } from 'node:path';
import type { PartitionParams } from '#client';
import { describePartition } from '#data';
import { partitionDataset } from '#train';
import type { TaskContext } from './context.ts';

export async function runPartition({ claim, project, dataset, scratchFolder }: TaskContext): Promise<void> {
  const { task } = claim;
  const [source, folder] = [claim.dataset!, scratchFolder!];
  const { save_as: name, ...options } = task.params as PartitionParams;
  const { files, partition } = await partitionDataset(dataset, options, folder);
  const { version } = await project.datasets.create({
    name,
    kind: source.kind,
    summary: { ...source.summary, partition },
    files: files.map((file) => ({ name: file, content: { path: join(folder, file) } })),
    tags: { partitioned_from: `${source.name}@${source.version}`, partitioned_in: task.id },
  });
  const stored = `${name}@${version}`;
  await project
    .attempt(task.id)
    .addResults({ dataset: stored, cut: partition.cut, balance: partition.balance });
  process.stdout.write([...describePartition(partition), `Stored as the dataset ${stored}.\n`].join('\n'));
}
