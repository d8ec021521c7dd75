import { eventBatches, type Events, ForwardSampler, NegativeSampler, pairCount, TemporalGraph } from '#graph';
import { eventModels, EventStream } from '#models';
import { Adam, arange, call, cat, scope, type Tensor } from '#tensor';
import { trainEpoch } from '#train';
import { trainingBatches } from '../../../libs/train/temporal/scoring.ts';
import type { LapWork } from '../contender.ts';
import { trainingStream } from '../inputs.ts';
import type { StreamJob, TgnJob } from '../jobs.ts';

const NODES = 10_000;
const NEIGHBORS = 20;
const LAP_EVENTS = 100_000;
const BATCH_SIZE = 1000;

export async function tgnEpoch(job: TgnJob): Promise<LapWork> {
  const stream = new EventStream(await trainingStream(job));
  const { events } = stream;
  const network = eventModels.tgn.build(
    {
      hidden: job.width,
      time_width: job.width,
      time_encoding: 'learned',
      attention_layer: job.layer,
      attention_width: job.width,
      neighbors: job.neighbors,
    },
    stream,
  );
  const optimizer = new Adam(network.parameters(), job);
  const [graph, negatives] = [
    new TemporalGraph(stream.nodeCount).append(events),
    new NegativeSampler(events),
  ];
  return async (seed) => {
    const batches = trainingBatches(
      { network, negatives, history: { graph, weighted: false, seed }, batching: { size: job.batchSize } },
      events,
    );
    return { amount: pairCount(events), loss: await trainEpoch(batches, optimizer) };
  };
}

export function streamSampling({ sampler, history }: StreamJob): LapWork {
  const tables = new ForwardSampler(NODES, { slots: NEIGHBORS, alpha: 0.8, key: 'edge', hops: 1 });
  const graph = new TemporalGraph(NODES);
  const randomNodes = (): Tensor => call('aten::randint.low', 0, NODES, [LAP_EVENTS], 'int32');
  let made = 0;
  const nextEvents = (): Events => {
    const ids = arange(LAP_EVENTS).add((made += LAP_EVENTS));
    return { sources: randomNodes(), targets: randomNodes(), times: ids.cast('float64'), ids };
  };
  const takeIn = (events: Events): void =>
    void (sampler === 'nlb' ? tables.insert(events, 0) : graph.append(events));
  for (let done = 0; done < history; done += LAP_EVENTS) scope(() => takeIn(nextEvents()));

  return async () =>
    scope(() => {
      for (const batch of eventBatches(nextEvents(), { size: BATCH_SIZE })) {
        scope(() => {
          const nodes = cat([batch.sources, batch.targets]);
          if (sampler === 'nlb') tables.read(nodes);
          else graph.sample(nodes, cat([batch.times, batch.times]), NEIGHBORS, { strategy: sampler });
          takeIn(batch);
        });
      }
      return { amount: LAP_EVENTS };
    });
}
