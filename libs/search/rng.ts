import type { Rng } from './algorithm.ts';

/** SplitMix64 (Steele, Lea and Flood, 2014). Each `stream` of a seed gives other draws. */
export function seededRng(seed: number, stream = 0): Rng {
  let state = BigInt(seed) + BigInt(stream) * 0xd1342543de82ef95n;
  return () => {
    state = BigInt.asUintN(64, state + 0x9e3779b97f4a7c15n);
    let bits = BigInt.asUintN(64, (state ^ (state >> 30n)) * 0xbf58476d1ce4e5b9n);
    bits = BigInt.asUintN(64, (bits ^ (bits >> 27n)) * 0x94d049bb133111ebn);
    return Number((bits ^ (bits >> 31n)) >> 11n) / 2 ** 53;
  };
}
