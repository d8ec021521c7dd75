import { rowId, type Rows } from '#data';
import { call, scope, type Tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import { pause } from '../pause.ts';
import type { PartnerPredictions, PredictionQuery } from '../recipe.ts';
import { rowsOfIds } from '../rows.ts';

/** For each id, the other nodes whose `directions`, which have length 1, are closest to its own. A score is a cosine. */
export async function nearestNodes(
  nodes: Rows,
  directions: Tensor,
  { ids = [], topK = 10, signal }: PredictionQuery,
): Promise<PartnerPredictions> {
  if (!Number.isInteger(topK) || topK < 1)
    throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
  const asked = rowsOfIds(nodes, ids);
  const each = Math.min(topK, nodes.rowCount - 1);
  const rows = new Int32Array(asked.length * each).map((_, place) => asked[Math.floor(place / each)]!);
  const [partnerRows, scores] = [new Int32Array(rows.length), new Float32Array(rows.length)];
  for (const [index, row] of asked.entries()) {
    scope(() => {
      const cosines = directions.matmul(directions.select(0, row));
      cosines.select(0, row).fill_(-Infinity);
      const [best, places] = call<[Tensor, Tensor]>('aten::topk', cosines, each);
      scores.set(best.toTypedArray('float32'), index * each);
      partnerRows.set(places.toTypedArray('int32'), index * each);
    });
    await pause(signal);
  }
  const idsOf = (some: Int32Array): string[] => Array.from(some, (row) => rowId(nodes.ids, row));
  const ranks = Array.from(rows, (_, place) => (place % each) + 1);
  return {
    kind: 'partners',
    rows,
    ids: idsOf(rows),
    ranks,
    partnerRows,
    partners: idsOf(partnerRows),
    scores,
  };
}
