/** What a stored snapshot model answers. `time` names the snapshot that is asked about. */
import { rowId } from '#data';
import { NodeSet, rowsAt } from '#graph';
import { call, full, noGrad, scope, type Tensor, tensor, withArena, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import { pause } from '../pause.ts';
import { classPredictions, embeddingsOf } from '../predictions.ts';
import type { EmbeddingQuery, Embeddings, PredictionQuery, Predictions } from '../recipe.ts';
import { allRows, rowsOfIds } from '../rows.ts';
import { askedRows } from '../temporal/timeline.ts';
import type { SnapshotModel } from './model.ts';
import { destinationsOf, horizonOf } from './targets.ts';

const DEFAULT_TOP_K = 10;

const infer = <T>(work: () => T): T => scope(() => noGrad(work));

function askedSnapshot(
  { history: { sequence }, architecture }: SnapshotModel,
  time: string | undefined,
): number {
  const horizon = horizonOf(architecture.params.task);
  return sequence.indexAt(time, horizon, sequence.length - 1 + horizon);
}

function namedRows({ history: { sequence } }: SnapshotModel, ids: readonly string[] | undefined): Int32Array {
  const { dataset } = sequence;
  if (dataset.kind === 'events') return askedRows(dataset, ids);
  return ids ? rowsOfIds(dataset, ids) : allRows(dataset);
}

function idsOf({ history }: SnapshotModel, rows: Int32Array): string[] {
  return Array.from(rows, (row) => rowId(history.sequence.dataset.ids, row));
}

/** For each of `nodes`, the last snapshot up to `last` that it is present in, or -1. */
function lastPresence({ history: { present } }: SnapshotModel, nodes: Tensor, last: number): Tensor {
  const found = full(nodes.shape, -1, nodes);
  for (let index = 0; index <= last; index++) {
    const members = present[index]!.nodes;
    if (index < last && members === present[index + 1]!.nodes) continue;
    scope(() => void found.copy_(found.maskedFill(members.rowsOf(nodes).lt(members.rowCount - 1), index)));
  }
  return found;
}

/** Fills a row for each of `nodes` as of its snapshot in `snapshots`, and leaves zeros where that is -1. */
async function bySnapshot(
  { nodes, snapshots, filled }: Record<'nodes' | 'snapshots' | 'filled', Tensor>,
  rowsOf: (index: number, nodes: Tensor) => Tensor,
  signal?: AbortSignal,
): Promise<void> {
  for (const index of scope(() => new NodeSet(snapshots).members().toArray())) {
    if (index < 0) continue;
    infer(() => {
      const places = snapshots.eq(index).positions();
      filled.putRows_(places, rowsOf(index, rowsAt(nodes, places)).to('cpu'));
    });
    await pause(signal);
  }
}

/** A node that has left is answered as of its last snapshot. With a time and no ids, only those present are. */
function predictNodes(model: SnapshotModel, { ids, time, signal }: PredictionQuery): Promise<Predictions> {
  const { outputs, params } = model.architecture;
  const { sequence } = model.history;
  const last = askedSnapshot(model, time) - horizonOf(params.task);
  const rows = (!ids && time !== undefined && sequence.slices[last]!.nodes) || namedRows(model, ids);
  return withArena(async (arena) => {
    const nodes = arena.run(() => tensor(rows));
    const snapshots = arena.run(() => lastPresence(model, nodes, last));
    const unseen = ids?.[snapshots.toTypedArray('int32').indexOf(-1)];
    if (unseen !== undefined) {
      throw new ConfigError(
        `The node ${JSON.stringify(unseen)} is in no snapshot up to ${sequence.labelOf(last)}. Give a later time.`,
      );
    }
    const filled = arena.run(() => zeros([rows.length, outputs.length]));
    await bySnapshot(
      { nodes, snapshots, filled },
      (index, some) => model.forward(model.embed(index), { nodes: some }),
      signal,
    );
    if (params.task === 'classes') return classPredictions(sequence.dataset, rows, filled, outputs);
    const values = scope(() =>
      (params.value_transform === 'log1p' ? call('aten::exp', filled).sub(1) : filled).toTypedArray(
        'float32',
      ),
    );
    return { kind: 'values', rows, ids: idsOf(model, rows), values };
  });
}

/** The class of each edge of a snapshot, or of those that start at `ids`. */
function predictEdges(model: SnapshotModel, { ids, time }: PredictionQuery): Predictions {
  const index = askedSnapshot(model, time);
  const { sequence, edges } = model.history;
  return infer(() => {
    const { sources, targets } = edges[index]!;
    const asked = new NodeSet(ids ? tensor(namedRows(model, ids)) : sources);
    const picks = asked
      .rowsOf(sources)
      .lt(asked.rowCount - 1)
      .positions();
    const [nodes, partners] = [rowsAt(sources, picks), rowsAt(targets, picks)];
    const logits = model.forward(model.embed(index), { nodes, partners }).to('cpu');
    const partnerRows = partners.toTypedArray('int32');
    return {
      ...classPredictions(sequence.dataset, nodes.toTypedArray('int32'), logits, model.architecture.outputs),
      kind: 'edge-classes',
      partnerRows,
      partners: idsOf(model, partnerRows),
    };
  });
}

/** Each node's likeliest partners in a snapshot, from those before it. */
function predictPartners(model: SnapshotModel, query: PredictionQuery): Promise<Predictions> {
  const { ids, time, topK = DEFAULT_TOP_K, signal } = query;
  if (!Number.isInteger(topK) || topK < 1)
    throw new ConfigError(`top_k is ${topK}. Give a whole number from 1.`);
  const index = askedSnapshot(model, time);
  return withArena(async (arena) => {
    const embedded = arena.run(() => infer(() => model.embed(index - 1)));
    const destinations = arena.run(() => destinationsOf(model.history, index));
    const found: { row: number; rank: number; partner: number; score: number }[] = [];
    for (const row of namedRows(model, ids)) {
      infer(() => {
        const partners = rowsAt(destinations, destinations.sub(row).positions());
        const logits = model
          .forward(embedded, { nodes: full(partners.shape, row, partners), partners })
          .to('cpu');
        const [odds, places] = call<[Tensor, Tensor]>(
          'aten::topk',
          logits.diff().flatten(),
          Math.min(topK, partners.numel),
        );
        const scores = odds.sigmoid().toArray();
        for (const [i, partner] of rowsAt(partners, places).toArray().entries())
          found.push({ row, rank: i + 1, partner, score: scores[i]! });
      });
      await pause(signal);
    }
    const rows = Int32Array.from(found, ({ row }) => row);
    const partnerRows = Int32Array.from(found, ({ partner }) => partner);
    return {
      kind: 'partners',
      time: model.history.sequence.labelOf(index),
      rows,
      ids: idsOf(model, rows),
      ranks: found.map(({ rank }) => rank),
      partnerRows,
      partners: idsOf(model, partnerRows),
      scores: Float32Array.from(found, ({ score }) => score),
    };
  });
}

export async function predictWith(model: SnapshotModel, query: PredictionQuery): Promise<Predictions> {
  const { task } = model.architecture.params;
  if (task === 'links') return predictPartners(model, query);
  return task === 'edge_labels' ? predictEdges(model, query) : predictNodes(model, query);
}

/** What the head would be given for a prediction at `time`. A node that is yet to come gets zeros. */
export function embedWith(model: SnapshotModel, { time, signal }: EmbeddingQuery): Promise<Embeddings> {
  const { dataset } = model.history.sequence;
  return withArena(async (arena) => {
    const last = askedSnapshot(model, time) - horizonOf(model.architecture.params.task);
    const nodes = arena.run(() => tensor(allRows(dataset)));
    const snapshots = arena.run(() => lastPresence(model, nodes, last));
    const filled = arena.run(() => zeros([dataset.rowCount, model.network.width]));
    await bySnapshot({ nodes, snapshots, filled }, (index, some) => model.embed(index).at(some), signal);
    return embeddingsOf(dataset, filled);
  });
}
