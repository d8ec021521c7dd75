import { predict, predictionsAsDataset } from '#train';
import { PREDICTIONS_FILE, writePredictions } from '../predictions.ts';
import { requireInputModel, type TaskContext } from './context.ts';
import { saveDerived } from './derived-dataset.ts';

export async function runPrediction(context: TaskContext): Promise<void> {
  const { claim, project, dataset, device, signal } = context;
  const {
    time,
    top_k: topK,
    save_as: name,
  } = claim.task.params as { time?: string; top_k?: number; save_as?: string };
  const { model } = await requireInputModel(context);
  const predictions = await predict({
    ...model,
    dataset,
    device,
    signal,
    ids: claim.ids ?? undefined,
    time,
    topK,
  });
  const csv = Buffer.from(writePredictions(predictions));
  await project.attempt(claim.task.id).saveFile(PREDICTIONS_FILE, csv);
  process.stdout.write(`Wrote ${predictions.ids.length} rows to ${PREDICTIONS_FILE}.\n`);
  if (name === undefined) return;
  const { dataset: derived, summary } = predictionsAsDataset(dataset, predictions);
  const featureNames =
    derived.features === dataset.features ? claim.dataset?.summary.featureNames : undefined;
  await saveDerived(context, {
    name,
    verb: 'Predicted',
    dataset: derived,
    summary: { ...summary, featureNames: featureNames as string[] | undefined },
    files: [{ name: PREDICTIONS_FILE, content: csv }],
  });
}
