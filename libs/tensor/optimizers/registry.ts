import { Adam } from './adam.ts';
import { Sgd } from './sgd.ts';

/** By the names that a spec uses. */
export const optimizers = { adam: Adam, sgd: Sgd };
