/** Scoring events against negatives, in training and after it, by DyGLib's protocol, and TGB's for MRR. */
import {
  type Batching,
  eventBatches,
  type Events,
  joinPairs,
  NegativeSampler,
  pairCount,
  type Pairs,
  slicePairs,
} from '#graph';
import type { EventModel, History } from '#models';
import {
  binaryCrossEntropy,
  cat,
  cloneState,
  noGrad,
  ones,
  scope,
  type Tensor,
  withArena,
  zeros,
} from '#tensor';
import type { TrainingBatch } from '../fit.ts';
import { areaUnderRoc, averagePrecision, reciprocalRanks } from '../metrics.ts';
import { pause } from '../pause.ts';
import type { Metrics } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import type { EventSplit } from './split.ts';

/** Bounds the memory of one call to a model. */
const PAIRS_PER_CALL = 1000;

type Draw = (batch: Events, seed: number) => Pairs;

export interface Scoring {
  network: EventModel;
  history: History;
  batching: Batching;
  /** Draws from the training events in training, and otherwise from the whole stream. */
  negatives: NegativeSampler;
  signal?: AbortSignal;
}

interface Pass {
  /** Decides the draws, so that every model and epoch meets the same negatives. */
  name: string;
  events: Events;
  /** Each gives `<key>_ap` and `<key>_auc`. Random negatives always give `ap`, `auc` and `loss`. */
  further?: Record<string, Draw>;
  /** Gives `mrr`. */
  ranked?: Draw;
}

/** The logits of any number of pairs. */
export function scorePairs(network: EventModel, pairs: Pairs, history: History): Tensor {
  const count = pairCount(pairs);
  return scope(() =>
    cat(
      Array.from({ length: Math.ceil(count / PAIRS_PER_CALL) }, (_, call) =>
        scope(() => {
          const some = slicePairs(pairs, call * PAIRS_PER_CALL, Math.min((call + 1) * PAIRS_PER_CALL, count));
          return noGrad(() => network.encode(some, history).logits);
        }),
      ),
    ),
  );
}

/** Scores a batch against one negative each, and then lets the model take the batch in. */
function scoreAndCommit(
  network: EventModel,
  batch: Events,
  negatives: Pairs,
  history: History,
): { positives: Tensor; negatives: Tensor; loss: Tensor } {
  const { logits, commit } = network.encode(joinPairs([batch, negatives]), history);
  const [ofEvents, ofNegatives] = logits.split([pairCount(batch), pairCount(negatives)]);
  const loss = binaryCrossEntropy(
    logits,
    cat([ones(ofEvents.shape, logits), zeros(ofNegatives.shape, logits)]),
  );
  const furtherLoss = commit?.(batch);
  return { positives: ofEvents, negatives: ofNegatives, loss: furtherLoss ? loss.add(furtherLoss) : loss };
}

/** One epoch from a clean state, with one random negative per event. The history's seed decides all draws. */
export function* trainingBatches(
  { network, history, batching, negatives }: Scoring,
  events: Events,
): Generator<TrainingBatch> {
  network.reset();
  let position = 0;
  for (const batch of eventBatches(events, batching)) {
    const seed = deriveSeed(history.seed, position++);
    yield {
      size: pairCount(batch),
      loss: () => scoreAndCommit(network, batch, negatives.random(batch, seed), history).loss,
    };
  }
}

function scoreBatch(
  { network, history, negatives }: Scoring,
  pass: Pass,
  batch: Events,
  seed: number,
): Metrics {
  const further = Object.entries(pass.further ?? {}).map(
    ([key, draw]) => [`${key}_`, scorePairs(network, draw(batch, seed), history)] as const,
  );
  const lists = pass.ranked && scorePairs(network, pass.ranked(batch, seed), history);
  const random = noGrad(() => scoreAndCommit(network, batch, negatives.random(batch, seed), history));
  const metrics: Metrics = { loss: random.loss.item() };
  for (const [prefix, against] of [['', random.negatives] as const, ...further]) {
    metrics[`${prefix}ap`] = averagePrecision(random.positives, against);
    metrics[`${prefix}auc`] = areaUnderRoc(random.positives, against);
  }
  if (lists)
    metrics.mrr = reciprocalRanks(random.positives, lists.reshape(pairCount(batch), -1))
      .mean()
      .item();
  return metrics;
}

/** Goes on from the model's present state. AP and AUC are means over batches, and loss and MRR over events. */
export async function evaluate(evaluation: Scoring, pass: Pass): Promise<Metrics> {
  const sums = new Map<string, { total: number; weight: number }>();
  let position = 0;
  evaluation.network.beginEvaluation?.();
  for (const batch of eventBatches(pass.events, evaluation.batching)) {
    const metrics = scope(() => scoreBatch(evaluation, pass, batch, deriveSeed(0, pass.name, position++)));
    for (const [key, value] of Object.entries(metrics)) {
      const share = key === 'loss' || key === 'mrr' ? pairCount(batch) : 1;
      const { total = 0, weight = 0 } = sums.get(key) ?? {};
      sums.set(key, { total: total + share * value, weight: weight + share });
    }
    await pause(evaluation.signal);
  }
  return Object.fromEntries([...sums].map(([key, { total, weight }]) => [key, total / weight]));
}

export const TEST_SCORES = [
  'ap',
  'auc',
  'mrr',
  'inductive_ap',
  'inductive_auc',
  'historical_ap',
  'historical_auc',
  'inductive_negatives_ap',
  'inductive_negatives_auc',
];

const lastTime = ({ times }: Events): number => scope(() => times.select(0, -1).item());

/** The transductive and the inductive test, each from the state that validation left. */
export function evaluateTest(evaluation: Scoring, split: EventSplit, rankedCount: number): Promise<Metrics> {
  const { network, negatives } = evaluation;
  const ranking = { count: rankedCount, knownUntil: lastTime(split.training) };
  return withArena(async (arena) => {
    const afterValidation = arena.run(() => cloneState(network.stateDict()));
    const transductive = await evaluate(evaluation, {
      name: 'test',
      events: split.test,
      further: {
        historical: (batch, seed) => negatives.historical(batch, seed),
        inductive_negatives: (batch, seed) => negatives.historical(batch, seed, lastTime(split.validation)),
      },
      ranked: rankedCount > 0 ? (batch, seed) => negatives.ranked(batch, seed, ranking) : undefined,
    });
    if (pairCount(split.inductive) === 0) return transductive;
    network.loadStateDict(afterValidation);
    const own = arena.run(() => new NegativeSampler(split.inductive));
    const { ap, auc } = await evaluate(
      { ...evaluation, negatives: own },
      { name: 'inductive', events: split.inductive },
    );
    return { ...transductive, inductive_ap: ap!, inductive_auc: auc! };
  });
}
