/** The nodes of a stream of events, as a link model sees them at a time. */
import type { EventDataset } from '#data';
import { PADDING } from '#graph';
import type { History } from '#models';
import { full, noGrad, type Tensor, where, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import { collectRows } from '../inference.ts';
import { embeddingsOf } from '../predictions.ts';
import type { LoadedModel } from '../recipe.ts';
import { inBatches } from '../row-batches.ts';
import { allRows } from '../rows.ts';
import type { LinkModel } from '../temporal/link-model.ts';
import type { Timeline } from '../temporal/timeline.ts';

const BATCH_SIZE = 200;

/** DyGFormer embeds pairs, so each node is paired with its latest partner, or with itself. */
export function embedAt(encoder: LinkModel, sources: Tensor, time: number, history: History): Tensor {
  const times = full(sources.shape, time, { dtype: 'float64' });
  const latest = history.graph.sample(sources, times, 1).nodes.flatten();
  const targets = where(latest.eq(PADDING), sources, latest);
  return noGrad(() => encoder.network.encode({ sources, targets, times }, history).sources);
}

export function nodeEmbedder(
  model: LinkModel,
  dataset: EventDataset,
  timeline: Timeline,
): LoadedModel['embed'] {
  return (query) =>
    withArena(async (arena) => {
      const { time, history } = await timeline.at(query.time);
      const vectors = await collectRows(
        inBatches(allRows(dataset), BATCH_SIZE),
        ({ nodes }) => embedAt(model, nodes, time, history),
        { rowCount: dataset.rowCount, arena, signal: query.signal },
      );
      if (vectors.size(1) > 0) return embeddingsOf(dataset, vectors);
      throw new ConfigError(`${model.architecture.model} has no embeddings. Name another model.`);
    });
}
