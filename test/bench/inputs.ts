/** A job's data, prepared once for our side and written out for the peers, so that both get exactly the same. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { GraphDataset } from '#data';
import { Block, edgeTargets, type Events, type FeatureTable, Graph, pairCount, sliceEvents } from '#graph';
import { arange, manualSeed, randn, scope, type Tensor, tensor, zeros } from '#tensor';
import { describeInputs, InputEncoder, toDense } from '../../libs/train/features.ts';
import { allRows } from '../../libs/train/rows.ts';
import { streamEvents } from '../../libs/train/temporal/link-model.ts';
import { cutByTime } from '../../libs/train/temporal/split.ts';
import { readAs } from './datasets.ts';
import type { GraphJob, TgnJob } from './jobs.ts';

export const graphOf = (dataset: GraphDataset, job: GraphJob): Graph =>
  new Graph({ ...dataset, nodeCount: dataset.rowCount }, job);

/** The features as the recipe would prepare them. */
export function featuresOf(dataset: GraphDataset): FeatureTable {
  const encoder = new InputEncoder(describeInputs(dataset, 'auto'));
  encoder.calibrate(dataset, allRows(dataset));
  return encoder.encode(dataset);
}

/** The first 70% of a stream. */
export async function trainingStream(
  job: TgnJob,
): Promise<{ nodeCount: number; events: Events; eventFeatures: Tensor }> {
  const dataset = await readAs('events', job.dataset);
  const all = streamEvents(dataset);
  const events = sliceEvents(all, 0, cutByTime(all.times)[0]);
  manualSeed(0);
  return { nodeCount: dataset.rowCount, events, eventFeatures: randn([pairCount(events), job.features]) };
}

interface PeerInputs {
  nodeCount: number;
  arrays: Record<string, Tensor>;
}

async function graphInputs(job: GraphJob): Promise<PeerInputs> {
  const dataset = await readAs('graph', job.dataset);
  const arrays = scope((): PeerInputs['arrays'] => {
    const whole = Block.whole(graphOf(dataset, job));
    const edges = { sources: whole.sources, targets: edgeTargets(whole) };
    if (job.kind === 'sampling' || !dataset.labels) return edges;
    return {
      ...edges,
      features: toDense(featuresOf(dataset).gather(arange(dataset.rowCount))),
      labels: tensor(dataset.labels.values),
    };
  });
  return { nodeCount: dataset.rowCount, arrays };
}

async function streamInputs(job: TgnJob): Promise<PeerInputs> {
  const { nodeCount, events, eventFeatures } = await trainingStream(job);
  // PyG's memory fails on messages of width 0, so without features the peers get one column of zeros.
  const features = job.features > 0 ? eventFeatures : zeros([pairCount(events), 1]);
  return { nodeCount, arrays: { ...events, features } };
}

/** Writes raw arrays: `features` as float32, and the others as int64. */
export async function writePeerInputs(
  job: GraphJob | TgnJob,
  folder: string,
): Promise<{ folder: string; nodeCount: number }> {
  const { nodeCount, arrays } = await (job.kind === 'tgn-epoch' ? streamInputs(job) : graphInputs(job));
  for (const [name, values] of Object.entries(arrays)) {
    await writeFile(join(folder, name), values.toTypedArray(name === 'features' ? 'float32' : 'int64'));
    values.dispose();
  }
  return { folder, nodeCount };
}
