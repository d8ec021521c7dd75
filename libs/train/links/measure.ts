import { drawNegatives, type Graph, type Links, type PairRows } from '#graph';
import {
  type Arena,
  binaryCrossEntropy,
  cat,
  ones,
  scope,
  type Tensor,
  tensor,
  withArena,
  zeros,
} from '#tensor';
import { ConfigError } from '../errors.ts';
import { areaUnderRoc, averagePrecision, rankingMetrics, ranksAmong } from '../metrics.ts';
import type { LinkWatcher } from '../report.ts';
import type { Metrics } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { HITS_AT, type ProtocolParams } from './params.ts';
import type { Relation } from './relation.ts';
import { inRuns, type Scorer } from './scorer.ts';
import { type HeldOut, partnerGraph, unlinkedPairs } from './split.ts';

const MAX_DRAWN = 100_000_000;

interface Rivals {
  /** Which of the ranked links have any. The source of any other is linked to every target, so it keeps rank 1. */
  places: Tensor;
  /** `ranked_negatives` for each of those. */
  pairs: PairRows;
}

function drawRivals(relation: Relation, known: Graph, ranked: Links, ratio: number, seed: number): Rivals {
  const { sources, targets } = relation;
  if (ranked.sources.length * ratio > MAX_DRAWN) {
    throw new ConfigError(
      `ranked_negatives is ${ratio}, which for ${ranked.sources.length} links is past the limit of ${MAX_DRAWN} ` +
        `in all. Lower it or ranked_links, or raise it to ${targets.count} to rank among all targets.`,
    );
  }
  return scope(() => {
    const possible = targets.count - (sources.first === targets.first ? 1 : 0);
    const places = known.degrees.indexSelect(0, tensor(ranked.sources)).lt(possible).positions();
    const picked = (ends: Int32Array): Int32Array =>
      tensor(ends).indexSelect(0, places).toTypedArray('int32');
    const links = { sources: picked(ranked.sources), targets: picked(ranked.targets) };
    const options = { ratio, form: 'triplets', strict: true, sources, targets, seed } as const;
    return { places, pairs: drawNegatives(known, links, options) };
  });
}

/** A part's links against negatives that are the same at every epoch and for every model. */
export class HeldOutMeasure {
  private readonly known: Graph;
  private readonly unlinked: Links;
  private readonly ranked: Links;
  /** Absent where links are ranked among all targets. */
  private readonly rivals: Rivals | undefined;

  /** The caller's scope owns what it makes. */
  constructor(
    private readonly relation: Relation,
    private readonly part: HeldOut,
    private readonly params: ProtocolParams,
  ) {
    this.known = partnerGraph(relation, part.known);
    this.unlinked = unlinkedPairs(relation, part);
    // The links are in random order, so the first are a fair sample.
    const { sources, targets } = part.links;
    const { ranked_links: limit, ranked_negatives: ratio } = params;
    this.ranked = { sources: sources.subarray(0, limit), targets: targets.subarray(0, limit) };
    if (relation.targets.count > ratio)
      this.rivals = drawRivals(relation, this.known, this.ranked, ratio, deriveSeed(part.seed, 'rivals'));
  }

  of(scorer: Scorer, watch?: LinkWatcher): Promise<Metrics> {
    return withArena(async (arena) => {
      const score = ({ sources, targets }: Links): Promise<Tensor> =>
        scorer.pairs(
          arena.run(() => ({ sources: tensor(sources), targets: tensor(targets) })),
          arena,
        );
      const [positives, negatives] = [await score(this.part.links), await score(this.unlinked)];
      watch?.(positives, negatives);
      const ranks = await this.rank(scorer, positives, arena);
      return scope(() => ({
        loss: binaryCrossEntropy(
          cat([positives, negatives]),
          cat([ones(positives.shape), zeros(negatives.shape)]),
        ).item(),
        auc: areaUnderRoc(positives, negatives),
        ap: averagePrecision(positives, negatives),
        ...rankingMetrics(ranks, [...HITS_AT, ...this.params.hits_at]),
      }));
    });
  }

  /** Each link's rank among targets that its source is not linked to. */
  private async rank(scorer: Scorer, positives: Tensor, arena: Arena): Promise<Tensor> {
    const {
      rivals,
      ranked: { sources },
      relation: { targets },
    } = this;
    const ranks = arena.run(() => ones([sources.length], { dtype: 'float64' }));
    if (!rivals) {
      for (const { start, run } of inRuns(sources, targets.count)) {
        await withArena(async (scratch) => {
          const others = await scorer.strangers(run, targets, this.known, scratch);
          const ofRun = (values: Tensor): Tensor => values.narrow(0, start, run.length);
          scratch.run(() => ofRun(ranks).copy_(ranksAmong(ofRun(positives), others)));
        });
      }
    } else if (rivals.places.numel > 0) {
      const { places, pairs } = rivals;
      const others = await scorer.pairs(pairs, arena);
      arena.run(() =>
        ranks.putRows_(
          places,
          ranksAmong(positives.indexSelect(0, places), others.reshape(places.numel, -1)),
        ),
      );
    }
    return ranks;
  }
}
