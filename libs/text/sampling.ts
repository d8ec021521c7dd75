import { randomFractions } from '#data';
import { checkWhole } from './checks.ts';

export interface SamplingOptions {
  /** Divides the logits. 1 by default; 0 always takes the likeliest. */
  temperature?: number;
  /** Draws among this many of the likeliest ids. Of equal ones the lower ids stay. All by default. */
  topK?: number;
  seed?: number;
}

function largest(logits: Float64Array): number {
  const most = logits.reduce((a, b) => Math.max(a, b), -Infinity);
  if (Number.isFinite(most)) return most;
  throw new RangeError(
    `The largest of ${logits.length} logits is ${most}. Give finite numbers, and -Infinity for ids to rule out.`,
  );
}

function keepTop(logits: Float64Array, count: number): void {
  if (count >= logits.length) return;
  const least = logits.toSorted().at(-count)!;
  let ties = count - logits.filter((logit) => logit > least).length;
  logits.forEach((logit, id) => {
    if (logit < least || (logit === least && ties-- <= 0)) logits[id] = -Infinity;
  });
}

/** Each call draws an id from softmax(logits / temperature). For probabilities, pass their logarithms. */
export function tokenSampler({ temperature = 1, topK, seed = 0 }: SamplingOptions = {}): (
  logits: ArrayLike<number>,
) => number {
  if (!(temperature >= 0 && temperature < Infinity))
    throw new RangeError(`temperature is ${temperature}, but must be finite and at least 0.`);
  if (topK !== undefined) checkWhole('topK', topK, 1);
  const random = randomFractions(seed);
  return (given) => {
    const logits = Float64Array.from(given);
    const most = largest(logits);
    if (temperature === 0) return logits.indexOf(most);
    if (topK !== undefined) keepTop(logits, topK);
    let total = 0;
    const cumulative = logits.map((logit) => (total += Math.exp((logit - most) / temperature)));
    const drawn = random() * total;
    return cumulative.findIndex((sum) => sum > drawn);
  };
}
