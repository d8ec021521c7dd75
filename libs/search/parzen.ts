import type { Rng } from './algorithm.ts';
import { sizeOf, type Distribution } from './distribution.ts';

/** A point as each parameter's share of its distribution, from 0 to 1, or undefined where it does not apply. */
export type Position = readonly (number | undefined)[];

/** A density over one parameter's shares. */
interface Kernel {
  draw(rng: Rng): number;
  logDensity(share: number): number;
}

/** A bell is this share of Scott's rule, which is meant for one broad peak and not for closing in on a point. */
const WIDTH = 0.25;
/** Over the number of points, the least deviation: it keeps a few close points from ending the exploration. */
const FLOOR = 0.4;
/** The least deviation in steps, so that a draw may land on the next one. */
const STEP_WIDTH = 0.4;
/** Listed values are smoothed as if each had been seen about so many more times. */
const SMOOTHING = 2;

const UNIFORM: Kernel = { draw: (rng) => rng(), logDensity: () => 0 };

/** A logistic bell, cut off at 0 and 1. Unlike a Gaussian, its integral and the inverse of that have closed forms. */
function bell(centre: number, deviation: number): Kernel {
  const scale = (deviation * Math.sqrt(3)) / Math.PI;
  const below = (share: number): number => 1 / (1 + Math.exp((centre - share) / scale));
  const [low, high] = [below(0), below(1)];
  const logArea = Math.log(scale * (high - low));
  return {
    draw(rng) {
      const mass = low + rng() * (high - low);
      return Math.min(1, Math.max(0, centre + scale * Math.log(mass / (1 - mass))));
    },
    logDensity(share) {
      const distance = Math.abs(share - centre) / scale;
      return -distance - 2 * Math.log1p(Math.exp(-distance)) - logArea;
    },
  };
}

/** Keeps to one of `size` values, except that with the chance `stray` it takes any. */
function spike(centre: number, size: number, stray: number): Kernel {
  const [same, other] = [Math.log((1 - stray) * size + stray), Math.log(stray)];
  return {
    draw: (rng) => (rng() < stray ? rng() : centre),
    logDensity: (share) => (share === centre ? same : other),
  };
}

function deviationOf(values: readonly number[]): number {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

/** One parameter's kernel at each position. */
function kernelsOf(distribution: Distribution, shares: Position, dimensions: number): Kernel[] {
  const known = shares.filter((share) => share !== undefined);
  const size = sizeOf(distribution);
  const scott = WIDTH * deviationOf(known) * known.length ** (-1 / (dimensions + 4));
  const deviation = Math.max(scott, FLOOR / (known.length + 1), STEP_WIDTH / size);
  const stray = Math.min(0.9, (SMOOTHING * size) / (known.length + size));
  return shares.map((share) => {
    if (share === undefined) return UNIFORM;
    return distribution.kind === 'values' ? spike(share, size, stray) : bell(share, deviation);
  });
}

/** A mixture with one component around each position, and a uniform one. A component spans all parameters, so it sees how they interact. */
export class ParzenEstimator {
  readonly #components: Kernel[][];
  readonly #weights: number[];

  /** `weights` have a mean of about 1. */
  constructor(
    distributions: readonly Distribution[],
    positions: readonly Position[],
    weights: readonly number[],
  ) {
    const columns = distributions.map((distribution, index) =>
      kernelsOf(
        distribution,
        positions.map((position) => position[index]),
        distributions.length,
      ),
    );
    const around = positions.map((_, row) => columns.map((column) => column[row]!));
    this.#components = [...around, distributions.map(() => UNIFORM)];
    const total = weights.reduce((sum, weight) => sum + weight, 1);
    this.#weights = [...weights, 1].map((weight) => weight / total);
  }

  draw(rng: Rng): number[] {
    let left = rng();
    const chosen = this.#weights.findIndex((weight) => (left -= weight) < 0);
    return this.#components.at(chosen)!.map((kernel) => kernel.draw(rng));
  }

  logDensity(position: Position): number {
    const terms = this.#components.map((kernels, row) =>
      position.reduce<number>(
        (sum, share, index) => (share === undefined ? sum : sum + kernels[index]!.logDensity(share)),
        Math.log(this.#weights[row]!),
      ),
    );
    const largest = Math.max(...terms);
    return largest + Math.log(terms.reduce((sum, term) => sum + Math.exp(term - largest), 0));
  }
}
