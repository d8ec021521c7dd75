import { type Optimizer, type Schedule, Scheduler, schedules, withWarmup } from '#tensor';
import { choose } from '../params.ts';
import type { ScheduleParams } from './keys.ts';

type Name = keyof typeof schedules;
type Key = keyof ScheduleParams;

/** Code may give a function as the schedule. */
export type ScheduleChoice = Omit<ScheduleParams, 'schedule'> & { schedule?: Name | Schedule };

type Params = ScheduleChoice & { epochs: number; patience: number; monitor: string };

interface Definition {
  reads: readonly Key[];
  /** `part` is a share of training's length in the schedule's unit. It may be costly, so is asked only for a default. */
  make(params: Params, part: (share: number) => number): Schedule;
}

const SPAN = ['schedule_length', 'final_lr'] as const;

const spanOf: (...given: Parameters<Definition['make']>) => { length: number; finalLr: number } = (
  params,
  part,
) => ({
  length: params.schedule_length ?? part(1),
  finalLr: params.final_lr ?? 0,
});

/** `tenth` is the gamma with which the rate falls to a tenth in that time. */
const decay = (
  name: 'exponential' | 'natural_exponential' | 'inverse_time',
  tenth: (length: number) => number,
): Definition => ({
  reads: ['schedule_gamma'],
  make: (params, part) => schedules[name]({ gamma: params.schedule_gamma ?? tenth(part(1)) }),
});

const DEFINITIONS: Record<Name, Definition> = {
  constant: { reads: [], make: schedules.constant },
  step: {
    reads: ['schedule_length', 'schedule_gamma'],
    make: (params, part) =>
      schedules.step({
        length: params.schedule_length ?? part(1 / 3),
        gamma: params.schedule_gamma ?? undefined,
      }),
  },
  multi_step: {
    reads: ['schedule_milestones', 'schedule_gamma'],
    make: (params, part) =>
      schedules.multi_step({
        milestones: params.schedule_milestones ?? [part(1 / 2), part(3 / 4)],
        gamma: params.schedule_gamma ?? undefined,
      }),
  },
  piecewise: {
    reads: ['schedule_milestones', 'schedule_rates'],
    make: (params) =>
      schedules.piecewise({
        milestones: params.schedule_milestones ?? [],
        rates: params.schedule_rates ?? [],
      }),
  },
  exponential: decay('exponential', (length) => 0.1 ** (1 / length)),
  natural_exponential: decay('natural_exponential', (length) => Math.LN10 / length),
  inverse_time: decay('inverse_time', (length) => 9 / length),
  linear: { reads: SPAN, make: (params, part) => schedules.linear(spanOf(params, part)) },
  polynomial: {
    reads: [...SPAN, 'schedule_power'],
    make: (params, part) =>
      schedules.polynomial({ ...spanOf(params, part), power: params.schedule_power ?? undefined }),
  },
  cosine: { reads: SPAN, make: (params, part) => schedules.cosine(spanOf(params, part)) },
  noam: {
    reads: ['noam_width'],
    make(params, part) {
      const warmup = Math.max(params.warmup ?? part(1 / 10), 1);
      return schedules.noam({ warmup, width: params.noam_width ?? 1 / warmup });
    },
  },
  plateau: {
    reads: ['schedule_gamma', 'final_lr', 'plateau_patience', 'plateau_threshold', 'plateau_cooldown'],
    make: (params) =>
      schedules.plateau({
        goal: goalOf(params.monitor),
        gamma: params.schedule_gamma ?? undefined,
        finalLr: params.final_lr ?? undefined,
        patience: params.plateau_patience ?? Math.min(Math.floor(params.patience / 3), 10),
        threshold: params.plateau_threshold ?? undefined,
        cooldown: params.plateau_cooldown ?? undefined,
      }),
  },
};

export const goalOf = (monitor: string): 'min' | 'max' => (monitor.endsWith('_loss') ? 'min' : 'max');

function definitionOf({ schedule = 'constant' }: ScheduleChoice): Definition {
  return typeof schedule === 'function'
    ? { reads: [], make: () => schedule }
    : choose('schedule', schedule, DEFINITIONS);
}

/** The warm-up that goes before the schedule. Noam's is a part of its own formula. */
const warmupOf = ({ schedule, warmup }: ScheduleChoice): number => (schedule === 'noam' ? 0 : (warmup ?? 0));

/** Undefined if the rate never changes. */
export function schedulerFor(
  optimizer: Optimizer,
  params: Params,
  stepsPerEpoch: () => number,
): Scheduler | undefined {
  const [definition, length] = [definitionOf(params), warmupOf(params)];
  if (definition === DEFINITIONS.constant && length === 0) return undefined;
  let total: number | undefined;
  const part = (share: number): number => {
    total ??= params.epochs * (params.schedule_per === 'step' ? stepsPerEpoch() : 1);
    return Math.max(Math.ceil((total - length) * share), 1);
  };
  const startLr = params.warmup_lr ?? undefined;
  return new Scheduler(optimizer, withWarmup(definition.make(params, part), { length, startLr }));
}

/** The keys that the chosen schedule does not read. */
export function idleScheduleKeys(params: ScheduleChoice): Key[] {
  const { reads } = definitionOf(params);
  const all = new Set(Object.values(DEFINITIONS).flatMap((definition) => definition.reads));
  return [
    ...[...all].filter((key) => !reads.includes(key)),
    ...(warmupOf(params) ? [] : ['warmup_lr' as const]),
  ];
}
