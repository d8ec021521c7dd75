/** A model's process: it loads the model for the first question, and answers one question at a time. */
import { readFile } from 'node:fs/promises';
import { DataError, openDataset } from '#data';
import { ConfigError, loadModel, loadNativeCore, tableOf } from '#train';
import { predictionRows } from '../predictions.ts';
import { type Question, type Reply, TOO_SLOW } from './contract.ts';

let model: ReturnType<typeof loadModel> | undefined;

async function load({
  architecture,
  weightsFile,
  datasetFolder,
  query,
}: Question): Promise<ReturnType<typeof loadModel>> {
  loadNativeCore({ threads: Number(process.argv[2]) });
  const dataset = datasetFolder ? await openDataset(datasetFolder) : tableOf(query.rows ?? []);
  return loadModel({ architecture, weights: await readFile(weightsFile), dataset, device: 'cpu' });
}

async function answer(question: Question): Promise<Reply> {
  const signal = AbortSignal.timeout(Math.ceil(question.secondsLeft * 1000));
  const warm = model !== undefined;
  try {
    model ??= await load(question);
    return { predictions: predictionRows(await model.predict({ ...question.query, signal })), warm };
  } catch (error) {
    const isLoaded = model !== undefined;
    if (signal.aborted && error === signal.reason) return { code: 'too-slow', message: TOO_SLOW, isLoaded };
    const code = error instanceof ConfigError || error instanceof DataError ? 'invalid-request' : 'internal';
    if (code === 'internal') console.error(error);
    return { code, message: (error as Error).message, isLoaded };
  }
}

process.on('message', (question: Question) => void answer(question).then((reply) => process.send?.(reply)));
process.on('disconnect', () => process.exit());
