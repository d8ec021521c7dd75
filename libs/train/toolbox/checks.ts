/** What is wrong with several keys together. A key that the choice does not read is let be, so that a sweep can fix it for all. */
import { optimizers } from '#tensor';
import type { ToolboxParams } from './keys.ts';

type Params = ToolboxParams & { model: string; lr: number; epochs: number; patience: number };
/** Gives a message, or something falsy. */
type Check = (params: Params) => string | false | null | undefined;

const isAmong = (name: string | undefined, ...names: string[]): boolean => names.includes(name ?? '');

const CHECKS: { [Key in keyof Params]?: Check } = {
  momentum: ({ optimizer, momentum }) =>
    optimizer === 'nesterov' &&
    momentum === 0 &&
    'momentum is 0, but nesterov needs some. Raise it, or use sgd.',
  schedule_milestones: ({ schedule_milestones: milestones }) =>
    milestones?.some((milestone, i) => milestone < milestones[i - 1]!) &&
    `schedule_milestones is [${milestones.join(', ')}], but must ascend. Sort it.`,
  schedule_rates({ schedule, schedule_milestones: milestones, schedule_rates: rates }) {
    if (schedule !== 'piecewise') return undefined;
    if (!milestones || !rates)
      return 'piecewise needs schedule_milestones and schedule_rates, such as [10, 20] and [0.01, 0.003, 0.001].';
    return (
      rates.length !== milestones.length + 1 &&
      `schedule_rates has ${rates.length}, but needs ${milestones.length + 1}: one before schedule_milestones, and one after each.`
    );
  },
  schedule_gamma: ({ schedule, schedule_gamma: gamma }) =>
    isAmong(schedule, 'step', 'multi_step', 'exponential', 'plateau') &&
    (schedule === 'plateau' ? gamma! >= 1 : gamma! > 1) &&
    `schedule_gamma is ${gamma}, but ${schedule} multiplies the rate by it. Give a number below 1.`,
  final_lr: ({ schedule, final_lr: final, lr }) =>
    isAmong(schedule, 'linear', 'polynomial', 'cosine', 'plateau') &&
    final! > lr &&
    `final_lr is ${final}, which is above lr, ${lr}. Lower it, or use warmup for a rate that rises.`,
  warmup: ({ warmup, schedule_per: unit, epochs }) =>
    unit === 'epoch' &&
    warmup! > epochs &&
    `warmup is ${warmup} epochs, but training has only ${epochs}. Lower it, or count steps with schedule_per: step.`,
  plateau_patience: ({ schedule, plateau_patience: borne, patience }) =>
    schedule === 'plateau' &&
    typeof borne === 'number' &&
    borne + 1 >= patience &&
    `plateau_patience is ${borne}, so with patience ${patience} training would stop before a lower rate is tried. Raise patience to ${borne + 2} or more.`,
  initializer: ({ initializer, model }) =>
    initializer === 'bilinear' &&
    model !== 'cnn' &&
    `bilinear fills the kernels of convolutions over images, and ${model} has none. Use another initializer.`,
};

const BY_ROWS: typeof CHECKS = {
  optimizer: ({ optimizer, model }) =>
    optimizer &&
    !optimizers[optimizer].stepsByRows &&
    `${optimizer} scales a step by a whole table, but ${model} updates a few rows at a time. Use another, such as adam or adagrad.`,
  clip_global_norm: ({ clip_global_norm: limit, model }) =>
    typeof limit === 'number' &&
    `clip_global_norm is ${limit}, but ${model} updates one table at a time. Use clip_norm or clip_value.`,
};

export function toolboxProblems(params: Params, byRows: boolean): { path: string[]; message: string }[] {
  return Object.entries({ ...CHECKS, ...(byRows && BY_ROWS) }).flatMap(([key, check]) => {
    const message = check(params);
    return message ? [{ path: [key], message }] : [];
  });
}
