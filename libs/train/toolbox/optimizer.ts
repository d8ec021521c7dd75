import { type Optimizer, type OptimizerClass, optimizers, type Tensor } from '#tensor';
import { choose } from '../params.ts';
import type { OptimizerParams } from './keys.ts';

/** Each key of a spec, with what the optimizers that have it call it. */
const SETTINGS = {
  momentum: ['momentum', 'beta1'],
  beta2: ['beta2', 'rho'],
  eps: ['eps'],
  initial_accumulator: ['initialAccumulator'],
  rmsprop_centered: ['centered'],
  nadam_decay: ['momentumDecay'],
  lars_trust: ['trust'],
  ftrl_lr_power: ['lrPower'],
  ftrl_l1: ['l1'],
  ftrl_l2: ['l2'],
  ftrl_shrinkage: ['shrinkage'],
  ftrl_beta: ['beta'],
} satisfies { [Key in keyof OptimizerParams]: string[] };

const KEYS = Object.keys(SETTINGS) as (keyof typeof SETTINGS)[];

const classOf = ({ optimizer = 'sgd' }: OptimizerParams): OptimizerClass =>
  choose('optimizer', optimizer, optimizers) as unknown as OptimizerClass;

/** Without `optimizer` it is plain SGD, which keeps no state. */
export function optimizerFor(
  parameters: readonly Tensor[],
  params: OptimizerParams & { lr: number; weight_decay?: number },
): Optimizer {
  const given = { ...params, momentum: params.momentum ?? (params.optimizer === 'sgd' ? 0.9 : null) };
  const options = {
    ...Object.fromEntries(KEYS.flatMap((key) => SETTINGS[key].map((name) => [name, given[key]]))),
    lr: params.lr,
    weightDecay: params.weight_decay,
    clipValue: params.clip_value ?? undefined,
    clipNorm: params.clip_norm ?? undefined,
    clipGlobalNorm: params.clip_global_norm ?? undefined,
  };
  return new (classOf(params))(parameters, options);
}

/** The keys that the chosen optimizer does not read. */
export function idleOptimizerKeys(params: OptimizerParams): (keyof OptimizerParams)[] {
  const { settings } = classOf(params);
  return KEYS.filter((key) => !SETTINGS[key].some((name) => name in settings));
}
