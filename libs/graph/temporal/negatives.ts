import { own, type Resource, Tensor } from '#tensor';
import { type NativeNegatives, temporalAddon } from './addon.ts';
import { pairCount, type Pairs } from './events.ts';

/** Draws pairs that stand against true events, at those events' times. Targets are always targets of `stream`. */
export class NegativeSampler implements Resource {
  readonly #native: NativeNegatives;

  constructor(stream: Pairs) {
    this.#native = temporalAddon().newNegativeSampler(stream);
    own(this);
  }

  /** The stream's distinct targets, in ascending order. */
  targets(): Tensor {
    return new Tensor(temporalAddon().negativeTargets(this.#native));
  }

  /** Each event's source with a uniform target. With `strict`, never a pair of the stream. */
  random({ sources, times }: Pairs, seed: number, options: { strict?: boolean } = {}): Pairs {
    const targets = temporalAddon().randomNegatives(this.#native, sources, options.strict ?? false, seed);
    return { sources, targets: new Tensor(targets), times };
  }

  /**
   * Pairs that met by the batch's start, but not within its span. With `since`, only those that first met after
   * it, which are called inductive negatives. Random pairs make up a shortfall.
   */
  historical(batch: Pairs, seed: number, since = -Infinity): Pairs {
    const [sources, targets] = temporalAddon().historicalNegatives(this.#native, batch, since, seed);
    return { sources: new Tensor(sources), targets: new Tensor(targets), times: batch.times };
  }

  /**
   * `count` pairs per event, as TGB ranks them: its source with distinct targets, up to half of them its partners
   * until `knownUntil`, and none that it meets at the event's time.
   */
  ranked(batch: Pairs, seed: number, { count, knownUntil }: { count: number; knownUntil: number }): Pairs {
    const targets = new Tensor(temporalAddon().rankedNegatives(this.#native, batch, count, knownUntil, seed));
    const repeated = (column: Tensor): Tensor =>
      column.unsqueeze(1).expand(pairCount(batch), count).flatten();
    return { sources: repeated(batch.sources), targets, times: repeated(batch.times) };
  }

  /** The largest `count` that `ranked` can give every event after `since`. */
  mostRanked(since = -Infinity): number {
    return temporalAddon().mostRankedNegatives(this.#native, since);
  }

  dispose(): void {
    temporalAddon().releaseNegativeSampler(this.#native);
  }
}
