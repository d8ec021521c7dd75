import { scope, type Tensor } from '#tensor';

/** Its square fits in an int64. */
const PRIME = 2 ** 31 - 1;
const MULTIPLIER = 1_103_515_245;

/** Cubing is not linear, so that keys in a row do not give draws in a row. */
function stir(state: Tensor): Tensor {
  const x = state.remainder(PRIME).mul(MULTIPLIER).add(12_345).remainder(PRIME);
  return x.mul(x).remainder(PRIME).mul(x).remainder(PRIME);
}

/**
 * A pseudo-random int64 below `bound` for each element of the integer `keys`, which broadcast. It depends on
 * the seed and on that element's keys alone, so it is the same whichever worker draws it, and beside whatever else.
 */
export function keyedDraws(seed: number, keys: readonly [Tensor, ...Tensor[]], bound: number): Tensor {
  return scope(() => {
    const [first, ...others] = keys;
    const start = stir(stir(first.cast('int64')).add(seed));
    return others.reduce((state, key) => stir(state.add(key)), start).remainder(bound);
  });
}
