import { rowId } from '#data';
import type { Graph } from '#graph';
import { call, type Tensor, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { PartnerPredictions, PredictionQuery } from '../recipe.ts';
import { allRows, rowsOfIds } from '../rows.ts';
import type { Relation } from './relation.ts';
import { inRuns, type Scorer } from './scorer.ts';

const DEFAULT_TOP_K = 10;

/** Each node's likeliest partners among the targets that it is not yet linked to in `known`. */
export async function predictPartners(
  scorer: Scorer,
  { sources, targets }: Relation,
  known: Graph,
  { ids, topK = DEFAULT_TOP_K }: PredictionQuery,
): Promise<PartnerPredictions> {
  if (!Number.isInteger(topK) || topK < 1)
    throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
  const asked = ids ? rowsOfIds(sources.rows, ids) : allRows(sources.rows);
  const count = Math.min(topK, targets.count);
  const found: { row: number; rank: number; partner: number; score: number }[] = [];
  for (const { run } of inRuns(asked, targets.count)) {
    await withArena(async (arena) => {
      const logits = await scorer.strangers(
        run.map((row) => row + sources.first),
        targets,
        known,
        arena,
      );
      arena.run(() => {
        const [best, places] = call<[Tensor, Tensor]>('aten::topk', logits, count);
        const [partners, scores] = [places.toArray(), best.sigmoid().toArray()];
        for (const [i, logit] of best.toArray().entries()) {
          if (logit === -Infinity) continue;
          found.push({
            row: run[Math.floor(i / count)]!,
            rank: (i % count) + 1,
            partner: partners[i]!,
            score: scores[i]!,
          });
        }
      });
    });
  }
  return {
    kind: 'partners',
    rows: Int32Array.from(found, ({ row }) => row),
    ids: found.map(({ row }) => rowId(sources.rows.ids, row)),
    ranks: found.map(({ rank }) => rank),
    partnerRows: Int32Array.from(found, ({ partner }) => partner),
    partners: found.map(({ partner }) => rowId(targets.rows.ids, partner)),
    scores: Float32Array.from(found, ({ score }) => score),
  };
}
