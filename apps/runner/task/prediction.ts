import { ConfigError, predict } from '#train';
import { PREDICTIONS_FILE, writePredictions } from '../predictions.ts';
import type { TaskContext } from './training.ts';

export async function runPrediction({ claim, project, dataset, device, signal }: TaskContext): Promise<void> {
  const { task, model } = claim;
  if (!model?.weights)
    throw new ConfigError(`Model ${task.inputModelId} has been deleted. Predict with another.`);
  const { time, top_k: topK } = task.params as { time?: string; top_k?: number };
  const predictions = await predict({
    architecture: model.architecture,
    weights: await project.blobs.read(model.weights),
    dataset,
    device,
    signal,
    ids: claim.ids ?? undefined,
    time,
    topK,
  });
  const csv = writePredictions(predictions);
  await project.attempt(task.id).saveFile(PREDICTIONS_FILE, Buffer.from(csv));
  process.stdout.write(`Wrote ${predictions.ids.length} rows to ${PREDICTIONS_FILE}.\n`);
}
