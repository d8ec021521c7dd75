import { type Dataset, type EventDataset, labelledAs, linkedAs, parseTime, storedFiles } from '#data';
import { ConfigError, predict, type Predictions } from '#train';
import { PREDICTIONS_FILE, writePredictions } from '../predictions.ts';
import { requireInputModel, type TaskContext } from './context.ts';

function datasetOf(predictions: Predictions, source: Dataset): ReturnType<typeof labelledAs> {
  if (predictions.kind === 'classes') return labelledAs(source, predictions.rows, predictions.labels);
  if (predictions.kind !== 'partners' || predictions.time === undefined)
    throw new ConfigError('These predictions cannot be stored as a dataset. Leave save_as out.');
  const { rows: sources, partnerRows: targets, time, ranks, scores } = predictions;
  const events = source as EventDataset;
  return linkedAs(events, { sources, targets, time: parseTime(time, events.dated), ranks, scores });
}

async function saveAsDataset(
  { claim: { task, dataset: record }, project, dataset: source }: TaskContext,
  name: string,
  predictions: Predictions,
  csv: Buffer,
): Promise<void> {
  const { dataset, summary } = datasetOf(predictions, source);
  const stored = [...storedFiles(dataset)].map(([file, parts]) => ({
    name: file,
    content: Buffer.concat(parts),
  }));
  const origin = `${task.dataset?.name}@${task.dataset?.version}`;
  const { version } = await project.datasets.create({
    name,
    kind: dataset.kind,
    summary: {
      ...summary,
      featureNames: record?.summary.featureNames,
      notes: [`Predicted by model ${task.inputModelId} on ${origin}.`, ...summary.notes],
    },
    files: [...stored, { name: PREDICTIONS_FILE, content: csv }],
    tags: { predicted_by: task.inputModelId, predicted_on: origin, predicted_in: task.id },
  });
  await project.attempt(task.id).addResults({ dataset: `${name}@${version}` });
  process.stdout.write(`Stored them as the dataset ${name}@${version}.\n`);
}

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
  if (name !== undefined) await saveAsDataset(context, name, predictions, csv);
}
