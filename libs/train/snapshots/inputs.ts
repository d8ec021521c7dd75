/** From a history to the windows that a model reads. A snapshot's inputs come from it and from earlier ones only. */
import { z } from 'zod';
import type { Features } from '#data';
import { countDegrees, NodeRows, NodeSet, type Peers, rowsAt, SnapshotGraph, SnapshotWindow } from '#graph';
import { call, cat, Module, ones, scope, stack, type Tensor, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import { denseRows } from '../temporal/columns.ts';
import type { History } from './history.ts';
import type { InputParams } from './params.ts';

const DEGREE_SPANS = [1, 4, 16];
/** For edges sent and received: whether there are any, and ln(1 + count). */
const DEGREE_COLUMNS = 4;

/** What a node's inputs consist of. It is part of a stored architecture. */
export const InputLayout = z.object({
  features: z.int().min(0),
  lags: z.int().min(0),
  degreeSpans: z.array(z.int().min(1)),
});
export type InputLayout = z.infer<typeof InputLayout>;

export const inputWidth = ({ features, lags, degreeSpans }: InputLayout): number =>
  features + lags + DEGREE_COLUMNS * degreeSpans.length;

export function chooseLayout(history: History, params: InputParams, pairs: boolean): InputLayout {
  const features = history.featuresOf(0)?.width ?? 0;
  const lags = history.sequence.slices[0]!.values ? params.lags : 0;
  const degreeSpans = params.degree_spans ?? (pairs || features + lags === 0 ? DEGREE_SPANS : []);
  if (features + lags + degreeSpans.length > 0) return { features, lags, degreeSpans };
  throw new ConfigError('degree_spans is empty, and the nodes have no other inputs. Leave it out.');
}

/** Gives each column mean 0 and deviation 1, and a missing value 0. */
class Scaler extends Module {
  readonly mean: Tensor;
  readonly deviation: Tensor;

  constructor(width: number) {
    super();
    this.mean = zeros([width]);
    this.deviation = ones([width]);
  }

  /** Over all workers' rows. Each part is made when it is needed, and freed. */
  calibrate(parts: readonly (() => Tensor)[], peers: Peers): void {
    const meanOf = (term: (rows: Tensor) => Tensor): Tensor => {
      const totals = zeros([2, this.mean.numel], { dtype: 'float64' });
      for (const part of parts) {
        scope(() => {
          const terms = term(part().cast('float64'));
          const known = terms.eq(terms);
          totals.add_(stack([terms.maskedFill(known.eq(0), 0).sum(0), known.cast('float64').sum(0)]));
        });
      }
      const all = peers.sum(totals);
      return all.select(0, 0).div(all.select(0, 1).clamp(1));
    };
    scope(() => {
      const mean = meanOf((rows) => rows);
      const deviation = meanOf((rows) => rows.sub(mean).pow(2))
        .sqrt()
        .cast('float32');
      this.mean.copy_(mean);
      this.deviation.copy_(deviation.maskedFill(deviation.eq(0), 1));
    });
  }

  forward(rows: Tensor): Tensor {
    return rows.sub(this.mean).div(this.deviation).maskedFill(rows.eq(rows).eq(0), 0);
  }

  /** Undoes `forward`, on any device. */
  restore(scaled: Tensor): Tensor {
    return scaled.mul(this.deviation.to(scaled.device)).add(this.mean.to(scaled.device));
  }
}

const featureRows = (history: History, index: number): Tensor =>
  denseRows(history.featuresOf(index), history.present[index]!.positions.numel);

/** Its statistics are stored with the weights. */
export class InputScalers extends Module {
  readonly features: Scaler;
  readonly values = new Scaler(1);

  constructor(readonly layout: InputLayout) {
    super();
    this.features = new Scaler(layout.features);
  }

  /** From the first `count` snapshots. */
  calibrate(history: History, count: number): void {
    const { sequence, peers } = history;
    const first = (length: number, rows: (index: number) => Tensor): (() => Tensor)[] =>
      Array.from({ length }, (_, index) => () => rows(index));
    if (this.layout.features > 0) {
      const distinct = sequence.dataset.kind === 'events' ? 1 : count;
      this.features.calibrate(
        first(distinct, (index) => featureRows(history, index)),
        peers,
      );
    }
    if (sequence.slices[0]!.values)
      this.values.calibrate(
        first(count, (index) => history.valuesOf(index)),
        peers,
      );
  }
}

/** Make one inside an arena. Graphs are on the device, and inputs travel there a window at a time. */
export class Windows {
  private readonly frames: { graph: SnapshotGraph; inputs: NodeRows[] }[] = [];

  constructor(
    history: History,
    scalers: InputScalers,
    private readonly length: number,
    device: string,
  ) {
    const { features, lags, degreeSpans } = scalers.layout;
    const { peers, present, edges } = history;
    const table = (index: number, rows: () => Tensor): NodeRows => {
      const { nodes } = present[index]!;
      return scope(() => NodeRows.ofMembers(nodes, rows()));
    };
    const values =
      lags > 0
        ? present.map((_, index) => table(index, () => scalers.values.forward(history.valuesOf(index))))
        : [];
    const unknown = new NodeRows(new NodeSet(), zeros([1, 1]));
    const featureTables = new Map<Features | undefined, NodeRows>();
    const featureTable = (index: number): NodeRows => {
      const key = history.featuresOf(index);
      if (!featureTables.has(key))
        featureTables.set(
          key,
          table(index, () => scalers.features.forward(featureRows(history, index))),
        );
      return featureTables.get(key)!;
    };
    const degreeTable = (index: number, span: number): NodeRows =>
      scope(() => {
        const { nodes, rows } = countDegrees(history.recentEdges(index, span), peers);
        return new NodeRows(nodes, cat([rows.gt(0).cast('float32'), call('aten::log1p', rows)], 1));
      });

    const hasSameNodes = present.every((each) => each === present[0]);
    for (const [index, held] of edges.entries()) {
      const inputs = [
        ...(features > 0 ? [featureTable(index)] : []),
        ...Array.from({ length: lags }, (_, lag) => values[index - lag] ?? unknown),
        ...degreeSpans.map((span) => degreeTable(index, span)),
      ];
      // It depends on the dataset alone, since all workers must build a graph together.
      const isStatic = index > 0 && held === edges[index - 1] && hasSameNodes;
      const graph = isStatic
        ? this.frames.at(-1)!.graph
        : scope(() => {
            const ends = cat([held.sources, held.targets]);
            const all = new NodeSet(
              rowsAt(ends, peers.ownAmong(ends)),
              ...inputs.map((each) => each.nodes.ids),
            );
            // The same set, where it can be, spares each window looking rows up.
            const nodes = inputs.find((each) => each.nodes.rowCount === all.rowCount)?.nodes ?? all;
            return new SnapshotGraph(nodes, held, device, peers);
          });
      this.frames.push({ graph, inputs });
    }
  }

  /** Call it inside a scope. Near the start of the sequence, a window is shorter. */
  endingAt(index: number): SnapshotWindow {
    return new SnapshotWindow(
      this.frames.slice(Math.max(index + 1 - this.length, 0), index + 1).map(({ graph, inputs }) => ({
        graph,
        features: cat(
          inputs.map((each) => each.at(graph.nodes.ids)),
          1,
        ).to(graph.device),
      })),
    );
  }
}
