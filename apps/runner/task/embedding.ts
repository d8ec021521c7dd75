import { embed, embeddingsAsDataset } from '#train';
import { requireInputModel, type TaskContext } from './context.ts';
import { saveDerived } from './derived-dataset.ts';

type EmbedParams = { save_as: string; keep_graph?: boolean; node_type?: string; time?: string };

export async function runEmbedding(context: TaskContext): Promise<void> {
  const { claim, dataset, device, signal } = context;
  const {
    save_as: name,
    keep_graph: keepGraph,
    node_type: nodeType,
    time,
  } = claim.task.params as EmbedParams;
  const { model } = await requireInputModel(context);
  const embeddings = await embed({ ...model, dataset, device, signal, nodeType, time });
  process.stdout.write(`Made ${embeddings.ids.length} embeddings of width ${embeddings.width}.\n`);
  await saveDerived(context, {
    name,
    verb: 'Embedded',
    ...embeddingsAsDataset(dataset, embeddings, { keepGraph }),
  });
}
