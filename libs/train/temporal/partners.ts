import { type EventDataset, rowId } from '#data';
import { NegativeSampler, rowsAt } from '#graph';
import { call, full, scope, type Tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import { pause } from '../pause.ts';
import type { LoadedModel } from '../recipe.ts';
import type { LinkModel } from './link-model.ts';
import { scorePairs } from './scoring.ts';
import { askedRows, type Timeline } from './timeline.ts';

const DEFAULT_TOP_K = 10;

/** Gives each node's likeliest next partners at a time, among all the dataset's other targets. */
export function partnerPredictor(
  model: LinkModel,
  dataset: EventDataset,
  timeline: Timeline,
): LoadedModel['predict'] {
  const allTargets = scope(() => new NegativeSampler(model.stream.events).targets());
  return async ({ ids, topK = DEFAULT_TOP_K, time: asked, signal }) => {
    if (!Number.isInteger(topK) || topK < 1)
      throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
    const nodes = askedRows(dataset, ids);
    const { time, label, history } = await timeline.at(asked);
    const rows: { node: number; rank: number; partner: number; score: number }[] = [];
    for (const node of nodes) {
      scope(() => {
        const targets = rowsAt(allTargets, allTargets.eq(node).eq(0).positions());
        if (targets.numel === 0) return;
        const pairs = {
          sources: full(targets.shape, node, targets),
          targets,
          times: full(targets.shape, time, { dtype: 'float64' }),
        };
        const logits = scorePairs(model.network, pairs, history).to('cpu');
        const [best, places] = call<[Tensor, Tensor]>('aten::topk', logits, Math.min(topK, targets.numel));
        const scores = best.sigmoid().toArray();
        for (const [i, partner] of rowsAt(targets, places).toArray().entries()) {
          rows.push({
            node,
            rank: i + 1,
            partner,
            score: scores[i]!,
          });
        }
      });
      await pause(signal);
    }
    return {
      kind: 'partners',
      time: label,
      rows: Int32Array.from(rows, ({ node }) => node),
      ids: rows.map(({ node }) => rowId(dataset.ids, node)),
      ranks: rows.map(({ rank }) => rank),
      partnerRows: Int32Array.from(rows, ({ partner }) => partner),
      partners: rows.map(({ partner }) => rowId(dataset.ids, partner)),
      scores: Float32Array.from(rows, ({ score }) => score),
    };
  };
}
