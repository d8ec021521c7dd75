import { partitionProblem } from '#data';
import { DatasetName, invalidSpec, type PartitionParams, type PartitionSpec, quote } from '#protocol';
import type { NewTask, Store } from '#store';
import { resolveDataset } from './input-dataset.ts';

type PartitionTask = Pick<
  NewTask,
  'kind' | 'name' | 'recipe' | 'dataset' | 'params' | 'objective' | 'inputModelId'
>;

export async function resolvePartition(
  store: Store,
  project: string,
  spec: PartitionSpec,
): Promise<PartitionTask> {
  const dataset = await resolveDataset(store, project, spec.dataset);
  const { name, version } = dataset;
  const { parts, method = 'metis', seed = 0, save_as: saveAs = `${name}-${parts}parts` } = spec;
  const problem = partitionProblem(dataset, parts);
  if (problem) throw invalidSpec(`${name}@${version} cannot be partitioned. ${problem}`, ['dataset']);
  if (saveAs === name) {
    throw invalidSpec(
      `save_as is ${quote(name)}, so the parts would become the newest version of the whole. Give another name.`,
      ['save_as'],
    );
  }
  if (!DatasetName.safeParse(saveAs).success)
    throw invalidSpec(`${quote(saveAs)} is too long a name for the parts. Give a shorter one in save_as.`, [
      'save_as',
    ]);
  return {
    kind: 'partition',
    name: spec.name ?? `partition-${name}`,
    recipe: null,
    dataset: { name, version },
    params: { parts, method, seed, save_as: saveAs } satisfies PartitionParams,
    objective: null,
    inputModelId: null,
  };
}
