import type { Series } from '#protocol';

const POINTS_BETWEEN_PASSES = 16_384;
/** The first, the last, and one stretch's lowest, highest and non-finite point. */
const FEWEST_POINTS = 5;

/**
 * Thins a series of any length in fixed memory. Stretches double in width until few enough points are left, so
 * each is a union of earlier ones, and a curve that grows keeps its shape from one read to the next.
 */
export class Thinner {
  readonly #most: number;
  readonly #steps: Float64Array;
  readonly #values: Float64Array;
  #held = 0;
  #count = 0;
  #width = 1;

  constructor(most: number) {
    this.#most = Math.max(most, FEWEST_POINTS);
    this.#steps = new Float64Array(this.#most + POINTS_BETWEEN_PASSES);
    this.#values = new Float64Array(this.#steps.length);
  }

  /** Steps must ascend. */
  add(step: number, value: number): void {
    this.#steps[this.#held] = step;
    this.#values[this.#held] = value;
    this.#count++;
    if (++this.#held === this.#steps.length) this.#thin();
  }

  result(): Omit<Series, 'key'> {
    this.#thin();
    return {
      count: this.#count,
      thinned: this.#held < this.#count,
      steps: [...this.#steps.subarray(0, this.#held)],
      values: [...this.#values.subarray(0, this.#held)],
    };
  }

  #thin(): void {
    this.#keepExtremes();
    while (this.#held > this.#most) {
      this.#width *= 2;
      this.#keepExtremes();
    }
  }

  #keepExtremes(): void {
    const [steps, values, held, width] = [this.#steps, this.#values, this.#held, this.#width];
    const origin = steps[0]!;
    let kept = 0;
    for (let start = 0, end = 0; start < held; start = end) {
      const stretchEnd = (Math.floor((steps[start]! - origin) / width) + 1) * width;
      let [low, high, nonFinite] = [-1, -1, -1];
      for (; end < held && steps[end]! - origin < stretchEnd; end++) {
        const value = values[end]!;
        if (Number.isFinite(value)) {
          if (low < 0 || value < values[low]!) low = end;
          if (high < 0 || value > values[high]!) high = end;
        } else if (nonFinite < 0) nonFinite = end;
      }
      for (let i = start; i < end; i++) {
        if (i !== low && i !== high && i !== nonFinite && i !== 0 && i !== held - 1) continue;
        steps[kept] = steps[i]!;
        values[kept++] = values[i]!;
      }
    }
    this.#held = kept;
  }
}
