import { full, tensor, zeros } from '../create.ts';
import { copyState, type StateDict } from '../module.ts';
import { noGrad } from '../runtime.ts';
import { scope } from '../scope.ts';
import { requireIn, type Settings, settle, type ValuesOf } from '../settings.ts';
import type { Tensor } from '../tensor.ts';
import { checkedClipping, clipped, type Clipping } from './clipping.ts';

export interface OptimizerOptions extends Clipping {
  lr: number;
  /** Adds weightDecay x weight to each gradient, unless the rule decays weights in a way of its own. */
  weightDecay?: number;
}

export interface Update<Slot extends string = string> {
  parameter: Tensor;
  /** Clipped, and not to be changed. */
  grad: Tensor;
  slots: Record<Slot, Tensor>;
  /** This parameter's updates, this one included. */
  step: number;
  lr: number;
  weightDecay: number;
}

/** What sets one optimizer apart from the others. */
export interface Rule<Table extends Settings, Slot extends string> {
  settings: Table;
  /** The first value of each tensor that is kept per parameter. One that is undefined is not needed, and not made. */
  slots(settings: ValuesOf<Table>): Record<Slot, number | undefined>;
  /** `update` applies `weightDecay` itself. Otherwise it is in `grad` already. */
  decaysItself?: boolean;
  /** An element's update depends on the whole tensor, so rows cannot be updated apart. */
  needsWholeTensor?: boolean;
  /** Changes `parameter` and `slots` in place. Other tensors that it makes are freed. */
  update(update: Update<Slot>, settings: ValuesOf<Table>): void;
  /** The same for some `rows` of the tensors, in place. Without it, the rows are copied out and back. */
  updateRows?(update: Update<Slot>, rows: Tensor, settings: ValuesOf<Table>): void;
}

type AnyRule = Rule<Settings, string>;

/** Applies a rule, and keeps its state: per parameter, a step count and a tensor for each slot. */
export class Optimizer {
  /** A schedule changes it between steps. */
  lr: number;
  readonly weightDecay: number;
  private readonly settings: ValuesOf<Settings>;
  private readonly clipping: Clipping;
  private readonly entries: { parameter: Tensor; slots: Record<string, Tensor>; steps: Tensor }[];
  /** Each entry's `steps` is a view of this, so that a step reads and writes them all at once. */
  private readonly counts: Tensor;

  protected constructor(
    private readonly rule: AnyRule,
    parameters: readonly Tensor[],
    options: OptimizerOptions,
  ) {
    this.lr = requireIn('nonNegative', 'lr', options.lr);
    this.weightDecay = requireIn('nonNegative', 'weightDecay', options.weightDecay ?? 0);
    this.settings = settle(rule.settings, options);
    this.clipping = checkedClipping(options);
    const slots = Object.entries(rule.slots(this.settings)).filter(([, first]) => first !== undefined);
    // All state is made now: made in a first step, it would be freed with that step's scope.
    this.counts = zeros([parameters.length], { dtype: 'int64' });
    this.entries = parameters.map((parameter, index) => ({
      parameter,
      slots: Object.fromEntries(
        slots.map(([slot, first]) => [slot, full(parameter.shape, first!, parameter)]),
      ),
      steps: this.counts.select(0, index),
    }));
  }

  private update(parameter: Tensor, grad: Tensor, slots: Record<string, Tensor>, step: number): void {
    const { rule, lr, weightDecay } = this;
    scope(() => {
      const decayed = rule.decaysItself ? grad : withDecay({ parameter, grad, weightDecay });
      rule.update({ parameter, grad: decayed, slots, step, lr, weightDecay }, this.settings);
    });
  }

  zeroGrad(): void {
    for (const { parameter } of this.entries) parameter.clearGrad();
  }

  /** Updates each parameter that has a gradient. */
  step(): void {
    scope(() =>
      noGrad(() => {
        const counts = this.counts.toTypedArray('float64');
        const all = this.entries.map(({ parameter }) => parameter.grad());
        const grads = clipped(
          all.filter((grad) => grad !== undefined),
          this.clipping,
        );
        let next = 0;
        for (const [index, { parameter, slots }] of this.entries.entries()) {
          if (all[index]) this.update(parameter, grads[next++]!, slots, ++counts[index]!);
        }
        this.counts.copy_(tensor(counts));
      }),
    );
  }

  /** Updates only some distinct `rows` of a table and of its state, as PyTorch's SparseAdam does. `grad` has a row for each. */
  stepRows(table: Tensor, rows: Tensor, grad: Tensor): void {
    const entry = this.entries.find(({ parameter }) => parameter === table);
    if (!entry) throw new RangeError("The table is not among this optimizer's parameters.");
    if (this.rule.needsWholeTensor)
      throw new RangeError(
        'This optimizer scales a step by the whole table, so it cannot step by rows. Use another.',
      );
    if (this.clipping.clipGlobalNorm)
      throw new RangeError(
        'A step by rows sees one table, and so no global norm. Use clipNorm or clipValue.',
      );
    const wholeSlots = Object.entries(entry.slots);
    scope(() =>
      noGrad(() => {
        const step = entry.steps.copy_(entry.steps.add(1)).item();
        const limited = clipped([grad], this.clipping)[0]!;
        const { rule, lr, weightDecay, settings } = this;
        if (rule.updateRows)
          return rule.updateRows(
            { parameter: table, grad: limited, slots: entry.slots, step, lr, weightDecay },
            rows.cast('int32'),
            settings,
          );
        const parameter = table.indexSelect(0, rows);
        const slots = Object.fromEntries(
          wholeSlots.map(([slot, whole]) => [slot, whole.indexSelect(0, rows)]),
        );
        this.update(parameter, limited, slots, step);
        table.putRows_(rows, parameter);
        for (const [slot, whole] of wholeSlots) whole.putRows_(rows, slots[slot]!);
      }),
    );
  }

  /** The optimizer's own tensors, not copies, named by parameter position and slot: `0.mean`. */
  stateDict(): StateDict {
    return new Map(
      this.entries.flatMap(({ slots, steps }, index) =>
        Object.entries({ ...slots, steps }).map(([slot, value]) => [`${index}.${slot}`, value] as const),
      ),
    );
  }

  loadStateDict(state: StateDict): void {
    copyState(this.stateDict(), state);
  }
}

export interface OptimizerClass<Table extends Settings = Settings> {
  new (parameters: readonly Tensor[], options: OptimizerOptions & Partial<ValuesOf<Table>>): Optimizer;
  readonly settings: Table;
  readonly stepsByRows: boolean;
}

export function defineOptimizer<const Table extends Settings, Slot extends string>(
  rule: Rule<Table, Slot>,
): OptimizerClass<Table> {
  return class extends Optimizer {
    static readonly settings = rule.settings;
    static readonly stepsByRows = !rule.needsWholeTensor;

    constructor(parameters: readonly Tensor[], options: OptimizerOptions) {
      super(rule as unknown as AnyRule, parameters, options);
    }
  };
}

/** grad + weightDecay x parameter. */
export function withDecay({
  parameter,
  grad,
  weightDecay,
}: Pick<Update, 'parameter' | 'grad' | 'weightDecay'>): Tensor {
  return weightDecay === 0 ? grad : grad.clone().add_(parameter, weightDecay);
}

/** Moves a running average towards `value`, in place. */
export const blend_ = (average: Tensor, value: Tensor, keep: number): Tensor =>
  average.mul_(keep).add_(value, 1 - keep);
