import { rowId } from '#data';
import { NegativeSampler, rowsAt } from '#graph';
import { call, full, loadSafetensors, scope, type Tensor, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import { pause } from '../pause.ts';
import type { PartnerPredictions, PredictionRequest } from '../recipe.ts';
import { scorePairs } from './scoring.ts';
import { LinkModel, requireEvents } from './link-model.ts';
import { advanceTo, askedRows } from './moment.ts';

const DEFAULT_TOP_K = 10;

/** Each node's likeliest next partners at a time, among all the dataset's other targets. */
export async function predictPartners(request: PredictionRequest): Promise<PartnerPredictions> {
  const dataset = requireEvents(request.dataset);
  const { ids, topK = DEFAULT_TOP_K } = request;
  if (!ids?.length) {
    throw new ConfigError(
      `A link model scores every target for each node, so it needs to know which. Give ids, such as ${JSON.stringify(rowId(dataset.ids, dataset.sources[0]!))}.`,
    );
  }
  if (!Number.isInteger(topK) || topK < 1)
    throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
  const nodes = askedRows(dataset, ids);

  return withArena(async (arena) => {
    const model = arena.run(() =>
      LinkModel.load(request.architecture, loadSafetensors(request.weights).tensors, dataset, request.device),
    );
    const { time, label, history } = await advanceTo(model, dataset, request, arena);
    const allTargets = arena.run(() => new NegativeSampler(model.stream.events).targets());
    const rows: { id: string; rank: number; partner: string; score: number }[] = [];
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
            id: rowId(dataset.ids, node),
            rank: i + 1,
            partner: rowId(dataset.ids, partner),
            score: scores[i]!,
          });
        }
      });
      await pause(request.signal);
    }
    return {
      kind: 'partners',
      time: label,
      ids: rows.map(({ id }) => id),
      ranks: rows.map(({ rank }) => rank),
      partners: rows.map(({ partner }) => partner),
      scores: Float32Array.from(rows, ({ score }) => score),
    };
  });
}
