/** Which snapshots train, validate and test, and how a model and its baseline are scored on them. */
import { rowsAt } from '#graph';
import type { ModelReport } from '#protocol';
import {
  call,
  cat,
  noGrad,
  ones,
  scope,
  stack,
  type Tensor,
  tensor,
  withArena,
  zeros,
  zerosLike,
} from '#tensor';
import { ConfigError } from '../errors.ts';
import { averagePrecision, classAuc, classificationMetrics, ofSplit } from '../metrics.ts';
import { choose } from '../params.ts';
import { pause } from '../pause.ts';
import { classReport, type ClassWatcher } from '../report.ts';
import type { Metrics } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { positionsIn } from '../stored-state.ts';
import type { History } from './history.ts';
import type { SnapshotModel } from './model.ts';
import type { ProtocolParams } from './params.ts';
import { type Draw, type Examples, horizonOf, RECENT_SNAPSHOTS, type Targets, type Task } from './targets.ts';

export const BASELINE = 'naive';
export const CLASS_SCORES = [
  'auc',
  'ap',
  'accuracy',
  'macro_f1',
  'micro_f1',
  'class_f1',
  'class_precision',
  'class_recall',
];
export const VALUE_SCORES = ['mse', 'mae'];

const BASELINES: Record<Task, string> = {
  links: `the product of degrees in the last ${RECENT_SNAPSHOTS} snapshots`,
  edge_labels: 'the commonest class',
  classes: 'the commonest class',
  values: 'zero',
};

const PARTS = { train: 'training', val: 'validation', test: 'the test' };
type Part = keyof typeof PARTS;

/** Every model meets the same negatives, whatever its seed. */
const EVALUATION_DRAW: Draw = { seed: deriveSeed(0, 'snapshot negatives'), negatives: 1 };

function valueScores(predicted: Tensor, truth: Tensor): Metrics {
  const errors = predicted.flatten().cast('float64').sub(truth);
  const mse = errors.pow(2).mean().item();
  return { loss: mse, mse, mae: errors.abs().mean().item() };
}

/** AUC and AP are left out where the examples' classes do not define them. */
function classScores(logits: Tensor, truth: Tensor, focus: number): Metrics {
  const [isFocus, chosen] = [truth.eq(focus), logits.argmax(1).eq(focus)];
  const [actual, predicted, hits] = [isFocus, chosen, isFocus.mul(chosen)].map((mask) =>
    mask.sum().item(),
  ) as [number, number, number];
  const chances = logits.cast('float64').softmax(1).select(1, focus);
  const chancesWhere = (mask: Tensor): Tensor => rowsAt(chances, mask.positions());
  const overall = classificationMetrics(logits, truth);
  const isMixed = truth.eq(truth.amax()).sum().item() < truth.numel;
  return {
    ...(isMixed && { auc: classAuc(logits, truth) }),
    ...(actual > 0 && { ap: averagePrecision(chancesWhere(isFocus), chancesWhere(isFocus.eq(0))) }),
    ...overall,
    micro_f1: overall.accuracy,
    class_f1: (2 * hits) / Math.max(actual + predicted, 1),
    class_precision: hits / Math.max(predicted, 1),
    class_recall: hits / Math.max(actual, 1),
  };
}

export class Protocol {
  /** Where validation and the test start. */
  readonly cuts: readonly [val: number, test: number];
  /** For each snapshot, all workers' examples of each class, with one negative for each link. */
  private readonly counts: number[][];
  private readonly classOf: Int32Array;

  /** `outputs` are the model's, which may have more classes than the dataset, or in another order. */
  constructor(
    readonly task: Task,
    private readonly history: History,
    private readonly targets: Targets,
    private readonly params: ProtocolParams,
    readonly outputs = targets.outputs,
  ) {
    const { length } = history.sequence;
    // The product of a share and a count can fall a hair short of a whole number.
    const cut = (share: number): number => Math.floor(share * length + 1e-9);
    this.cuts = [cut(params.train_share), cut(params.train_share + params.val_share)];
    this.classOf = positionsIn(outputs, targets.outputs);
    const unknown = targets.outputs[this.classOf.indexOf(-1)];
    if (unknown !== undefined) {
      throw new ConfigError(
        `The dataset has the class ${JSON.stringify(unknown)}, which the model cannot give. Fine-tune it on this dataset first.`,
      );
    }
    this.counts = scope(() => {
      const own = stack(history.edges.map((_, index) => scope(() => this.countClasses(index))));
      const all = history.peers.sum(own).toArray();
      return history.edges.map((_, index) => all.slice(index * outputs.length, (index + 1) * outputs.length));
    });
  }

  examples(index: number, draw = EVALUATION_DRAW): Examples {
    const examples = this.targets.examples(index, draw);
    return this.task === 'values'
      ? examples
      : { ...examples, truth: rowsAt(tensor(this.classOf), examples.truth).cast('int64') };
  }

  /** Those that have examples. */
  snapshotsOf(part: Part): number[] {
    const [start, end] = this.rangeOf(part);
    const found = this.counts.flatMap((counts, index) =>
      index >= start && index < end && counts.some(Boolean) ? [index] : [],
    );
    if (found.length > 0) return found;
    throw new ConfigError(
      `Of the ${this.counts.length} snapshots, ${PARTS[part]} gets ${end - start}, with nothing to predict in them. ` +
        'Change train_share or val_share, or cut events into more snapshots.',
    );
  }

  /** How many examples of each class these snapshots have. */
  countsIn(snapshots: readonly number[]): number[] {
    return this.outputs.map((_, each) =>
      snapshots.reduce((sum, index) => sum + this.counts[index]![each]!, 0),
    );
  }

  /** The position of the class that is scored by itself. */
  get focus(): number {
    const { focus_class: name } = this.params;
    if (name !== null)
      return choose(
        'focus_class',
        String(name),
        Object.fromEntries(this.outputs.map((each, i) => [each, i])),
      );
    if (this.task === 'links') return this.outputs.indexOf('link');
    const counts = this.trainingCounts().map((count) => count || Infinity);
    return counts.indexOf(Math.min(...counts));
  }

  /** Pooled over the part's snapshots. The test also scores the baseline, on the same examples. */
  async evaluate(
    model: SnapshotModel,
    part: 'val' | 'test',
    signal?: AbortSignal,
    watch?: ClassWatcher,
  ): Promise<Metrics> {
    const scoresOf = (outputs: (index: number, examples: Examples) => Tensor): Promise<Metrics> =>
      this.score(part, outputs, signal);
    const scores = await this.score(
      part,
      (index, examples) => model.forward(model.embed(index - horizonOf(this.task)), examples),
      signal,
      watch,
    );
    if (part === 'val') return ofSplit(part, scores);

    const { guess } = this.targets;
    const shares = this.trainingCounts().map((count) => Math.log(count + 1));
    const { loss: _, ...naive } = await scoresOf((index, examples) => {
      if (this.task === 'values') return zerosLike(examples.truth);
      return guess?.(index, examples) ?? tensor(shares).expand(examples.truth.numel, shares.length);
    });
    const repeated = this.task === 'values' && guess && { last_value_mse: (await scoresOf(guess)).mse! };
    return ofSplit(part, { ...scores, ...ofSplit(BASELINE, naive), ...repeated });
  }

  /** Values have none. */
  report(outputs: Tensor, truth: Tensor): ModelReport | undefined {
    return this.task === 'values' ? undefined : classReport(outputs, truth, this.outputs, this.focus);
  }

  /** What a model's scores depend on. */
  tags(): Record<string, string | number> {
    const { span, length } = this.history.sequence;
    return {
      protocol_task: this.task,
      protocol_baseline: BASELINES[this.task],
      ...(span !== null && { protocol_snapshot_span: span }),
      protocol_snapshots: [this.cuts[0], this.cuts[1] - this.cuts[0], length - this.cuts[1]].join(', '),
      ...(this.task !== 'values' && { protocol_focus_class: this.outputs[this.focus]! }),
    };
  }

  private rangeOf(part: Part): [start: number, end: number] {
    const [val, test] = this.cuts;
    return part === 'train' ? [0, val] : part === 'val' ? [val, test] : [test, this.counts.length];
  }

  private trainingCounts(): number[] {
    return this.countsIn([...Array(this.cuts[0]).keys()]);
  }

  private countClasses(index: number): Tensor {
    const none = zeros([this.outputs.length], { dtype: 'float64' });
    if (index < horizonOf(this.task)) return none;
    const { truth } = this.examples(index);
    return this.task === 'values'
      ? none.add(truth.numel)
      : call('aten::index_add', none, 0, truth, ones(truth.shape, none));
  }

  private score(
    part: Part,
    outputsOf: (index: number, examples: Examples) => Tensor,
    signal?: AbortSignal,
    watch?: ClassWatcher,
  ): Promise<Metrics> {
    return withArena(async (arena) => {
      const scored: Record<'outputs' | 'truth', Tensor>[] = [];
      const scoreOne = (index: number): (typeof scored)[number] => {
        const examples = this.examples(index);
        return { outputs: noGrad(() => outputsOf(index, examples)).to('cpu'), truth: examples.truth };
      };
      for (const index of this.snapshotsOf(part)) {
        scored.push(arena.run(() => scope(() => scoreOne(index))));
        await pause(signal);
      }
      return scope(() => {
        const joined = (key: 'outputs' | 'truth'): Tensor =>
          this.history.peers.gather(cat(scored.map((each) => each[key])));
        const [outputs, truth] = [joined('outputs'), joined('truth')];
        watch?.(outputs, truth);
        return this.task === 'values' ? valueScores(outputs, truth) : classScores(outputs, truth, this.focus);
      });
    });
  }
}
