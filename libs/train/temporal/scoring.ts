/** Scoring events against negatives, in training and after it, by DyGLib's protocol, and TGB's for MRR. */
import {
  type Batching,
  eventBatches,
  type Events,
  joinPairs,
  NegativeSampler,
  pairCount,
  type Pairs,
} from '#graph';
import type { Encoding, EventModel, History } from '#models';
import {
  binaryCrossEntropy,
  cat,
  cloneState,
  inGroups,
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
import type { LinkWatcher } from '../report.ts';
import type { Metrics } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import type { EventSplit } from './split.ts';

/** Bounds the memory of one call to a model. */
const PAIRS_PER_CALL = 1000;

type Draw = (batch: Events, seed: number) => Pairs;

/** An event model, or several workers' copies of one that act as one. */
export interface PairScorer extends Pick<
  EventModel,
  'reset' | 'stateDict' | 'loadStateDict' | 'beginEvaluation'
> {
  encode(pairs: Pairs, history: History): Pick<Encoding, 'logits' | 'commit'>;
}

export interface Scoring {
  network: PairScorer;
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
  /** Is shown all events, and their random negatives. */
  watch?: LinkWatcher;
}

/** The logits of any number of pairs. */
export function scorePairs(network: PairScorer, pairs: Pairs, history: History): Tensor {
  return scope(() => {
    const [targets, times] = [inGroups(pairs.targets, PAIRS_PER_CALL), inGroups(pairs.times, PAIRS_PER_CALL)];
    return cat(
      inGroups(pairs.sources, PAIRS_PER_CALL).map((sources, i) =>
        scope(() =>
          noGrad(() => network.encode({ sources, targets: targets[i]!, times: times[i]! }, history).logits),
        ),
      ),
    );
  });
}

/** Scores a batch against one negative each, and then lets the model take the batch in. */
function scoreAndCommit(
  network: PairScorer,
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

/** A value per event of the batch in each. `against` has the negatives' logits under their metrics' prefix. */
interface Scored {
  positives: Tensor;
  against: Record<string, Tensor>;
  reciprocalRanks?: Tensor;
  totalLoss: number;
}

function scoreBatch(
  { network, history, negatives }: Scoring,
  pass: Pass,
  batch: Events,
  seed: number,
): Scored {
  const further = Object.entries(pass.further ?? {}).map(
    ([key, draw]) => [`${key}_`, scorePairs(network, draw(batch, seed), history)] as const,
  );
  const lists = pass.ranked && scorePairs(network, pass.ranked(batch, seed), history);
  const random = noGrad(() => scoreAndCommit(network, batch, negatives.random(batch, seed), history));
  return {
    positives: random.positives,
    against: { '': random.negatives, ...Object.fromEntries(further) },
    reciprocalRanks: lists && reciprocalRanks(random.positives, lists.reshape(pairCount(batch), -1)),
    totalLoss: random.loss.item() * pairCount(batch),
  };
}

/** AP rises as a batch shrinks, so it is taken over groups of `groupSize` events, however time cut the batches. */
function summarize(batches: Scored[], groupSize = Infinity): Metrics {
  const positives = cat(batches.map((batch) => batch.positives));
  const count = positives.numel;
  const size = Math.min(groupSize, count);
  const groups = inGroups(positives, size);
  const metrics: Metrics = { loss: batches.reduce((sum, batch) => sum + batch.totalLoss, 0) / count };
  for (const prefix of Object.keys(batches[0]!.against)) {
    const negatives = inGroups(cat(batches.map((batch) => batch.against[prefix]!)), size);
    for (const [name, measure] of Object.entries({ ap: averagePrecision, auc: areaUnderRoc })) {
      const total = groups.reduce((sum, group, i) => sum + measure(group, negatives[i]!), 0);
      metrics[prefix + name] = total / groups.length;
    }
  }
  const ranks = batches.flatMap((batch) => batch.reciprocalRanks ?? []);
  if (ranks.length > 0) metrics.mrr = cat(ranks).mean().item();
  return metrics;
}

/** Goes on from the model's present state. */
export function evaluate(scoring: Scoring, pass: Pass): Promise<Metrics> {
  return withArena(async (arena) => {
    const batches: Scored[] = [];
    scoring.network.beginEvaluation?.();
    for (const batch of eventBatches(pass.events, scoring.batching)) {
      const seed = deriveSeed(0, pass.name, batches.length);
      batches.push(arena.run(() => scope(() => scoreBatch(scoring, pass, batch, seed))));
      await pause(scoring.signal);
    }
    scope(
      () =>
        void pass.watch?.(
          cat(batches.map(({ positives }) => positives)),
          cat(batches.map(({ against }) => against['']!)),
        ),
    );
    return scope(() => summarize(batches, scoring.batching.size));
  });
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

export const lastTime = ({ times }: Events): number => scope(() => times.select(0, -1).item());

/** The transductive and the inductive test, each from the state that validation left. */
export function evaluateTest(
  evaluation: Scoring,
  split: EventSplit,
  rankedCount: number,
  watch?: LinkWatcher,
): Promise<Metrics> {
  const { network, negatives } = evaluation;
  const validationEnd = lastTime(split.validation);
  const ranking = { count: rankedCount, knownUntil: lastTime(split.training) };
  return withArena(async (arena) => {
    const afterValidation = arena.run(() => cloneState(network.stateDict()));
    const transductive = await evaluate(evaluation, {
      name: 'test',
      events: split.test,
      watch,
      further: {
        historical: (batch, seed) => negatives.historical(batch, seed),
        inductive_negatives: (batch, seed) => negatives.historical(batch, seed, validationEnd),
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
