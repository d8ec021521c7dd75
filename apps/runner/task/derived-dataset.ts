import { withStoredFiles } from '#data';
import type { DerivedDataset } from '#train';
import type { TaskContext } from './context.ts';

interface Saving extends DerivedDataset {
  name: string;
  /** How it came about, which also names its tags. */
  verb: 'Predicted' | 'Embedded';
  /** Kept beside the stored form. */
  files?: { name: string; content: Buffer }[];
}

/** Stores what the task's model made as the next version of a dataset, and names that in the task's results. */
export async function saveDerived(
  { claim: { task }, project }: TaskContext,
  { name, verb, dataset, summary, files = [] }: Saving,
): Promise<void> {
  const origin = `${task.dataset?.name}@${task.dataset?.version}`;
  const tag = verb.toLowerCase();
  const { version } = await withStoredFiles(dataset, (stored) =>
    project.datasets.create({
      name,
      kind: dataset.kind,
      summary: {
        ...summary,
        notes: [`${verb} by model ${task.inputModelId} on ${origin}.`, ...summary.notes],
      },
      files: [...stored, ...files],
      tags: { [`${tag}_by`]: task.inputModelId, [`${tag}_on`]: origin, [`${tag}_in`]: task.id },
    }),
  );
  await project.attempt(task.id).addResults({ dataset: `${name}@${version}` });
  process.stdout.write(`Stored them as the dataset ${name}@${version}.\n`);
}
