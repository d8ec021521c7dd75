import { rowId, type Rows } from '#data';
import { call, scope, type Tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import { pause } from '../pause.ts';
import type { PartnerPredictions, PredictionQuery } from '../recipe.ts';
import { rowsOfIds } from '../rows.ts';

/** A direction to search in, and the rows that are no answer. The first of those stands for the query. */
export interface Probe {
  rows: readonly number[];
  direction(): Tensor;
}

/** For each id, the other nodes whose `directions`, which have length 1, are closest to its own. A score is a cosine. */
export function nearestNodes(
  nodes: Rows,
  directions: Tensor,
  query: PredictionQuery,
): Promise<PartnerPredictions> {
  const probes = Array.from(rowsOfIds(nodes, query.ids ?? []), (row) => ({
    rows: [row],
    direction: () => directions.select(0, row),
  }));
  return nearestTo(probes, nodes.ids, directions, query);
}

/** `probes` has one for each of the query's ids. */
export async function nearestTo(
  probes: readonly Probe[],
  names: Rows['ids'],
  directions: Tensor,
  { ids = [], topK = 10, signal }: PredictionQuery,
): Promise<PartnerPredictions> {
  if (!Number.isInteger(topK) || topK < 1)
    throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
  const found: { id: string; row: number; rank: number; partner: number; score: number }[] = [];
  for (const [index, { rows, direction }] of probes.entries()) {
    scope(() => {
      const cosines = directions.matmul(direction());
      for (const row of rows) cosines.select(0, row).fill_(-Infinity);
      const [best, places] = call<[Tensor, Tensor]>(
        'aten::topk',
        cosines,
        Math.min(topK, cosines.numel - new Set(rows).size),
      );
      const partners = places.toArray();
      best
        .toArray()
        .forEach((score, i) =>
          found.push({ id: ids[index]!, row: rows[0]!, rank: i + 1, partner: partners[i]!, score }),
        );
    });
    await pause(signal);
  }
  return {
    kind: 'partners',
    rows: Int32Array.from(found, ({ row }) => row),
    ids: found.map(({ id }) => id),
    ranks: found.map(({ rank }) => rank),
    partnerRows: Int32Array.from(found, ({ partner }) => partner),
    partners: found.map(({ partner }) => rowId(names, partner)),
    scores: Float32Array.from(found, ({ score }) => score),
  };
}
