import { tensor, zeros, zerosLike } from '../create.ts';
import { copyState, type StateDict } from '../module.ts';
import { noGrad } from '../runtime.ts';
import { scope } from '../scope.ts';
import type { Tensor } from '../tensor.ts';

export interface OptimizerOptions {
  lr: number;
  /** Adds weightDecay x weight to each gradient. */
  weightDecay?: number;
}

export interface Update<Slot extends string> {
  parameter: Tensor;
  grad: Tensor;
  slots: Record<Slot, Tensor>;
  /** This parameter's updates, this one included. */
  step: number;
}

/** Keeps the state of an update rule: per parameter, a step count and one zeroed tensor for each slot. */
export abstract class Optimizer<Slot extends string = string> {
  lr: number;
  readonly weightDecay: number;
  private readonly entries: { parameter: Tensor; slots: Record<Slot, Tensor>; steps: Tensor }[];
  /** Each entry's `steps` is a view of this, so that a step reads and writes them all at once. */
  private readonly counts: Tensor;

  protected constructor(parameters: readonly Tensor[], options: OptimizerOptions, slots: readonly Slot[]) {
    this.lr = requireWithin('lr', options.lr, Infinity);
    this.weightDecay = requireWithin('weightDecay', options.weightDecay ?? 0, Infinity);
    // All state is made now: made in a first step, it would be freed with that step's scope.
    this.counts = zeros([parameters.length], { dtype: 'int64' });
    this.entries = parameters.map((parameter, index) => ({
      parameter,
      slots: Object.fromEntries(slots.map((slot) => [slot, zerosLike(parameter)])) as Record<Slot, Tensor>,
      steps: this.counts.select(0, index),
    }));
  }

  protected abstract update(update: Update<Slot>): void;

  zeroGrad(): void {
    for (const { parameter } of this.entries) parameter.clearGrad();
  }

  /** Updates each parameter that has a gradient. */
  step(): void {
    scope(() =>
      noGrad(() => {
        const counts = this.counts.toTypedArray('float64');
        for (const [index, { parameter, slots }] of this.entries.entries()) {
          const grad = parameter.grad();
          if (grad) this.update({ parameter, grad, slots, step: ++counts[index]! });
        }
        this.counts.copy_(tensor(counts));
      }),
    );
  }

  /** Updates only some distinct `rows` of a table and of its state, as PyTorch's SparseAdam does. `grad` has a row for each. */
  stepRows(table: Tensor, rows: Tensor, grad: Tensor): void {
    const entry = this.entries.find(({ parameter }) => parameter === table);
    if (!entry) throw new RangeError("The table is not among this optimizer's parameters.");
    const wholeSlots = Object.entries<Tensor>(entry.slots);
    scope(() =>
      noGrad(() => {
        const parameter = table.indexSelect(0, rows);
        const slots = Object.fromEntries(
          wholeSlots.map(([slot, whole]) => [slot, whole.indexSelect(0, rows)]),
        ) as Record<Slot, Tensor>;
        this.update({ parameter, grad, slots, step: entry.steps.copy_(entry.steps.add(1)).item() });
        table.putRows_(rows, parameter);
        for (const [slot, whole] of wholeSlots) whole.putRows_(rows, slots[slot as Slot]);
      }),
    );
  }

  /** The optimizer's own tensors, not copies, named by parameter position and slot: `0.mean`. */
  stateDict(): StateDict {
    return new Map(
      this.entries.flatMap(({ slots, steps }, index) =>
        Object.entries<Tensor>({ ...slots, steps }).map(
          ([slot, value]) => [`${index}.${slot}`, value] as const,
        ),
      ),
    );
  }

  loadStateDict(state: StateDict): void {
    copyState(this.stateDict(), state);
  }
}

export function requireWithin(name: string, value: number, below: number): number {
  if (typeof value === 'number' && value >= 0 && value < below) return value;
  const range = below === Infinity ? 'a finite number from 0 up' : `at least 0 and below ${below}`;
  throw new RangeError(`${name} is ${value}, but must be ${range}.`);
}
