/** How good node vectors are, with labels and without. */
import type { Rows } from '#data';
import { WALK_ENDED } from '#graph';
import type { Metapath2vec, SkipGram } from '#models';
import {
  Adam,
  crossEntropy,
  linear,
  manualSeed,
  noGrad,
  randperm,
  scope,
  type Tensor,
  tensor,
  where,
  zeros,
} from '#tensor';
import { ConfigError } from '../errors.ts';
import { areaUnderRoc, classificationMetrics, ofSplit } from '../metrics.ts';
import { shuffled } from '../row-batches.ts';
import { splitRows } from '../rows.ts';
import type { Metrics } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import type { Corpus } from './corpus.ts';
import type { NodeRange, Route } from './routes.ts';

type Part = 'val' | 'test';

const SCORED_PAIRS = 10_000;
const SCORED_WALKS = 1024;
const PROBE = { steps: 200, lr: 0.05 };

export const withUnitLength = (rows: Tensor): Tensor =>
  rows.div(rows.pow(2).sum(1, true).sqrt().clamp(1e-12));

/** How well cosines tell the node that a fresh walk reaches in two steps from one that another walk reaches. */
function nearnessAuc(table: SkipGram, { walker, starts }: Route, seed: number): number {
  const walks = walker.walk(shuffled(starts).subarray(0, SCORED_PAIRS), { length: 2, seed });
  const [from, first, second] = [0, 1, 2].map((place) => walks.select(1, place)) as [Tensor, Tensor, Tensor];
  const isElsewhere = (nodes: Tensor): Tensor => nodes.gt(WALK_ENDED).mul(nodes.eq(from).eq(0));
  const reached = where(isElsewhere(second), second, first);
  const kept = isElsewhere(reached).positions();
  if (kept.numel === 0)
    throw new ConfigError(
      'No walk leaves its starting node. Use a graph, or metapaths, with edges between nodes.',
    );
  const vectorsOf = (nodes: Tensor): Tensor =>
    withUnitLength(table.centers.indexSelect(0, nodes.indexSelect(0, kept).to(table.centers.device))).to(
      'cpu',
    );
  const [own, near] = [vectorsOf(from), vectorsOf(reached)];
  return areaUnderRoc(own.mul(near).sum(1), own.mul(near.indexSelect(0, randperm(kept.numel))).sum(1));
}

/** Logistic regression on the training rows' frozen vectors, with scikit-learn's default penalty. */
function probe(vectors: Tensor, nodes: Rows, splitIndex: number, part: Part): Metrics {
  const { classes, values } = nodes.labels!;
  const split = splitRows(nodes, splitIndex);
  const examples = (rows: Int32Array): [Tensor, Tensor] => [
    vectors.indexSelect(0, tensor(rows)),
    tensor(values).indexSelect(0, tensor(rows)).cast('int64'),
  ];
  const [x, y] = examples(split.train);
  const weight = zeros([classes.length, x.size(1)]).requiresGrad_();
  const bias = zeros([classes.length]).requiresGrad_();
  const optimizer = new Adam([weight, bias], PROBE);
  for (let step = 0; step < PROBE.steps; step++) {
    scope(() => {
      optimizer.zeroGrad();
      crossEntropy(linear(x, weight, bias), y)
        .add(
          weight
            .pow(2)
            .sum()
            .div(2 * y.numel),
        )
        .backward();
      optimizer.step();
    });
  }
  const [scored, truth] = examples(split[part]);
  const { accuracy, macro_f1 } = noGrad(() => classificationMetrics(linear(scored, weight, bias), truth));
  return { accuracy, macro_f1 };
}

export interface Scoring {
  network: Metapath2vec;
  corpora: readonly Corpus[];
  /** Their labels are used, if they have any and a split. */
  main: NodeRange;
  splitIndex: number;
}

/** The walks depend on the part alone, so that all models of a graph are scored on the same. */
export function scoreVectors({ network, corpora, main, splitIndex }: Scoring, part: Part): Metrics {
  const seed = deriveSeed(0, part);
  const meanOverTables = (measure: (table: SkipGram, corpus: Corpus) => number): number => {
    manualSeed(seed);
    const values = corpora.map((corpus, index) =>
      scope(() => noGrad(() => measure(network.tables[index]!, corpus))),
    );
    return values.reduce((sum, value) => sum + value) / values.length;
  };
  const auc = meanOverTables((table, { route }) => nearnessAuc(table, route, seed));
  const loss = meanOverTables((table, corpus) => {
    const starts = shuffled(corpus.route.starts).subarray(0, Math.min(SCORED_WALKS, corpus.capacity));
    return table.forward(...corpus.draw(starts, seed)).loss.item();
  });
  const { nodes } = main;
  const isLabelled = nodes.labels && nodes.splits.length > 0;
  const probed = isLabelled
    ? scope(() => probe(network.vectors(main).to('cpu'), nodes, splitIndex, part))
    : {};
  return ofSplit(part, { score: probed.macro_f1 ?? auc, auc, loss, ...probed });
}
