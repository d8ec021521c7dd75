import { Adam, Adamax, AdamW, Nadam } from './adam.ts';
import { Adadelta, Adagrad, Ftrl, RmsProp } from './adaptive.ts';
import { Lamb, Lars } from './layerwise.ts';
import { Momentum, Nesterov, Sgd } from './sgd.ts';

export { Adadelta, Adagrad, Adam, Adamax, AdamW, Ftrl, Lamb, Lars, Momentum, Nadam, Nesterov, RmsProp, Sgd };

/** By the names that a spec uses. */
export const optimizers = {
  sgd: Sgd,
  momentum: Momentum,
  nesterov: Nesterov,
  adagrad: Adagrad,
  adadelta: Adadelta,
  rmsprop: RmsProp,
  adam: Adam,
  adamw: AdamW,
  adamax: Adamax,
  nadam: Nadam,
  ftrl: Ftrl,
  lamb: Lamb,
  lars: Lars,
};
