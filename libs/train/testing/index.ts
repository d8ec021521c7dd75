import type { Dataset, GraphDataset } from '#data';
import { rowModels } from '#models';
import { manualSeed, randn, scope } from '#tensor';
import {
  type Checkpoint,
  type Metrics,
  type Run,
  type StoredModel,
  train,
  type TrainedModel,
} from '../index.ts';

const CLASSES = ['ash', 'birch', 'cedar'];
const WIDTH = 6;

/** Three communities. Features give a noisy hint of the class, so neighbours help. */
export function communities(rowCount = 300): GraphDataset {
  manualSeed(0);
  const noise = scope(() => randn([rowCount * WIDTH]).toTypedArray('float32'));
  const classOf = (row: number): number => row % CLASSES.length;
  const sources = Int32Array.from({ length: rowCount * 4 }, (_, edge) => edge % rowCount);
  return {
    kind: 'graph',
    rowCount,
    ids: Array.from({ length: rowCount }, (_, row) => `n${1000 - row}`),
    sources,
    targets: sources.map((source, edge) => (source + CLASSES.length * (1 + ((edge * edge) % 97))) % rowCount),
    features: {
      layout: 'dense',
      width: WIDTH,
      scale: 1,
      values: noise.map((value, i) => value + (i % WIDTH === classOf(Math.floor(i / WIDTH)) ? 1.5 : 0)),
    },
    labels: { classes: CLASSES, values: new Int32Array(rowCount).map((_, row) => classOf(row)) },
    splits: [new Uint8Array(rowCount).map((_, row) => [1, 1, 2, 3][row % 4]!)],
  };
}

export interface Recorded {
  points: [step: number, metrics: Metrics][];
  checkpoints: Checkpoint[];
  lines: string[];
  model: TrainedModel;
}

function recipeFor(params: Record<string, unknown>, dataset: Dataset, inputModel?: StoredModel): string {
  if (dataset.kind === 'events')
    return inputModel ? 'temporal-node-classification' : 'temporal-link-prediction';
  return Object.hasOwn(rowModels, String(params.model)) ? 'classification' : 'node-classification';
}

export const sameBytes = (a: Uint8Array, b: Uint8Array): boolean => Buffer.from(a).equals(b);

/** Trains, and keeps all that the recipe hands to its run. */
export async function record(
  params: Record<string, unknown>,
  dataset: Dataset,
  { recipe, inputModel, ...overrides }: Partial<Run> & { recipe?: string; inputModel?: StoredModel } = {},
): Promise<Recorded> {
  const recorded: Partial<Recorded> & Omit<Recorded, 'model'> = { points: [], checkpoints: [], lines: [] };
  await train(
    { recipe: recipe ?? recipeFor(params, dataset, inputModel), params, dataset, inputModel },
    {
      device: 'cpu',
      resumeFrom: undefined,
      signal: new AbortController().signal,
      log: (metrics, step) => void recorded.points.push([step, metrics]),
      print: (line) => void recorded.lines.push(line),
      saveCheckpoint: async (checkpoint) => void recorded.checkpoints.push(checkpoint),
      saveModel: async (model) => void (recorded.model = model),
      ...overrides,
    },
  );
  return recorded as Recorded;
}
