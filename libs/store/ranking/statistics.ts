/** Student's t, for telling a real lead from the luck of seeds. */

export const SIGNIFICANCE = 0.05;

export interface Sample {
  count: number;
  mean: number;
  /** Null for one value, or if any is infinite. */
  deviation: number | null;
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export function describeSample(values: readonly number[]): Sample {
  const count = values.length;
  if (!values.every(Number.isFinite)) return { count, mean: sum(values), deviation: null };
  // Around the first value, so that equal values have exactly that mean and no deviation.
  const origin = values[0]!;
  const mean = origin + sum(values.map((value) => value / count - origin / count));
  const deviation = Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / (count - 1));
  return { count, mean, deviation: Number.isFinite(deviation) ? deviation : null };
}

export function confidenceInterval({ count, mean, deviation }: Sample): [number, number] | null {
  if (deviation === null) return null;
  const margin = (criticalValue(count - 1) * deviation) / Math.sqrt(count);
  return [mean - margin, mean + margin];
}

/** The two-sided p of Welch's test, which does not take the deviations to be equal. */
export function welchTest(a: Sample, b: Sample): number | null {
  if (a.deviation === null || b.deviation === null) return null;
  const [ofA, ofB] = [a.deviation ** 2 / a.count, b.deviation ** 2 / b.count];
  const variance = ofA + ofB;
  // Two seeds often tie on a small validation set, which does not show that there is no noise.
  if (variance === 0 && Math.min(a.count, b.count) < 3) return null;
  if (variance === 0) return a.mean === b.mean ? 1 : 0;
  const freedom = 1 / ((ofA / variance) ** 2 / (a.count - 1) + (ofB / variance) ** 2 / (b.count - 1));
  return bothTails((a.mean - b.mean) / Math.sqrt(variance), freedom);
}

function criticalValue(freedom: number): number {
  let [low, high] = [1.9, 13];
  while (high - low > 1e-12) {
    const middle = (low + high) / 2;
    if (bothTails(middle, freedom) > SIGNIFICANCE) low = middle;
    else high = middle;
  }
  return low;
}

function bothTails(t: number, freedom: number): number {
  return incompleteBeta(freedom / (freedom + t * t), freedom / 2, 0.5);
}

/** The regularized I_x(a, b), by its hypergeometric series (DLMF 8.17.8), on the side where that is short. */
function incompleteBeta(x: number, a: number, b: number): number {
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  let series = 0;
  for (let n = 0, term = 1; term > series * Number.EPSILON; n++) {
    series += term;
    term *= (x * (a + b + n)) / (a + 1 + n);
  }
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return (series * Math.exp(a * Math.log(x) + b * Math.log1p(-x) - logBeta)) / a;
}

/** Stirling's series, from an argument that is large enough for it. */
function logGamma(x: number): number {
  if (x < 40) return logGamma(x + 1) - Math.log(x);
  const correction = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + correction;
}
