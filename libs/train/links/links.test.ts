import { describe, expect, it } from 'vitest';
import { heteroDataset } from '#data';
import { liveTensors, loadSafetensors, scope, useKernels } from '#tensor';
import { ConfigError } from '../errors.ts';
import { library } from '../hetero/testing.ts';
import { embed, evaluate, predict } from '../tasks.ts';
import { communities, record, sameBytes } from '../testing/index.ts';
import { ProtocolParams } from './params.ts';
import { relationOf } from './relation.ts';
import { splitLinks, unlinkedPairs } from './split.ts';

const small = { hidden: 16, embedding_size: 8, head_hidden: 8, epochs: 2, lr: 0.02, batch_size: 64 };
const trainOn = (dataset, params, more) =>
  record({ ...small, ...params }, dataset, { recipe: 'link-prediction', ...more });
const on = (model, dataset) => ({ ...model, dataset, device: 'cpu' });
const zip = ({ sources, targets }) => [...sources].map((source, i) => [source, targets[i]]);
const unordered = (pair) => `${pair.toSorted()}`;
const range = ({ first, count }) => Array.from({ length: count }, (_, i) => first + i);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Twelve groups of ten, each linked only within itself. Half of the edges are also listed backwards. */
function cliques() {
  const nodes = range({ first: 0, count: 120 });
  const pairs = nodes.flatMap((a) =>
    nodes.filter((b) => a < b && a % 12 === b % 12 && (a * 7 + b * b) % 5 > 0).map((b) => [a, b]),
  );
  const edges = [...pairs, ...pairs.filter((_, i) => i % 2).map(([a, b]) => [b, a]), [3, 3]];
  return {
    ...communities(120),
    features: undefined,
    sources: Int32Array.from(edges, ([from]) => from),
    targets: Int32Array.from(edges, ([, to]) => to),
    weights: Float32Array.from(edges, (_, edge) => 1 + (edge % 7)),
  };
}

const plain = cliques();
const { nodeTypes, edgeTypes } = library(60);
const [writes] = edgeTypes;
const writtenBy = {
  source: 'paper',
  name: 'by',
  target: 'author',
  sources: writes.targets,
  targets: writes.sources,
};
const typed = heteroDataset(nodeTypes, [edgeTypes[1], writes, writtenBy]);

/** The stored head, in plain arithmetic on what `embed` gives. */
async function scorerOf(model, dataset, relation) {
  const vectors = [];
  for (const { name, first, count } of [relation.sources, relation.targets]) {
    const { values, width } = await embed({ ...on(model, dataset), nodeType: name });
    for (let row = 0; row < count; row++)
      vectors[first + row] = [...values.subarray(row * width, (row + 1) * width)];
  }
  const [w0, b0, w1, b1] = scope(() => {
    const { tensors } = loadSafetensors(model.weights);
    return ['0.weight', '0.bias', '1.weight', '1.bias'].map((name) =>
      tensors.get(`head.layers.${name}`).toArray(),
    );
  });
  const layer = (x, w, b) =>
    b.map((bias, row) => x.reduce((sum, value, i) => sum + value * w[row * x.length + i], bias));
  return ([u, v]) =>
    layer(
      layer(
        vectors[u].map((value, i) => value * vectors[v][i]),
        w0,
        b0,
      ).map((h) => Math.max(h, 0)),
      w1,
      b1,
    )[0];
}

describe.each([
  ['a plain graph', plain, { ranked_negatives: 120 }],
  ['one edge type', typed, { model: 'rgcn', edge_type: 'writes', test_share: 0.3 }],
])('on %s', (_, dataset, own) => {
  const params = { ...own, epochs: 8, hits_at: [20], keep_checkpoints: 'all' };
  const relation = relationOf(dataset, own.edge_type ?? null);
  const split = splitLinks(relation, ProtocolParams.parse(own));
  const { first, count } = relation.predicted;
  const linked = new Set(
    zip(relation.edges)
      .slice(first, first + count)
      .map(unordered),
  );
  const strangersOf = (node) =>
    range(relation.targets).filter((other) => other !== node && !linked.has(unordered([node, other])));
  let cached;
  const trained = () => (cached ??= trainOn(dataset, params));

  it('puts each pair in one part, and leaves no edge of any type or direction between held-out ends', () => {
    const [train, val, test] = [split.train, split.val.links, split.test.links].map((links) =>
      zip(links).map(unordered),
    );
    expect([...train, ...val, ...test].toSorted()).toEqual(
      [...linked].filter((pair) => pair !== '3,3').toSorted(),
    );
    const held = new Set([...val, ...test]);
    const messages = relationOf(split.messages, own.edge_type ?? null).edges;
    expect(zip(messages)).toEqual(zip(relation.edges).filter((edge) => !held.has(unordered(edge))));
    for (const [u, v] of zip(unlinkedPairs(relation, split.test))) {
      expect(range(relation.sources)).toContain(u);
      expect(strangersOf(u)).toContain(v);
    }
  });

  it('reports the AUC, AP, MRR and Hits@k that brute force finds without the held-out edges', async () => {
    const { model } = await trained();
    const score = await scorerOf(model, split.messages, relation);
    const links = zip(split.test.links);
    const [positives, negatives] = [links.map(score), zip(unlinkedPairs(relation, split.test)).map(score)];
    // Half of a tie counts. Rounding must not decide one.
    const above = (scores, own) =>
      scores.reduce((sum, other) => sum + (Math.abs(other - own) < 1e-9 ? 0.5 : Number(other > own)), 0);
    const atLeast = (scores, own) => scores.filter((other) => other > own - 1e-9).length;
    const ranks = links.map(
      ([u], i) =>
        1 +
        above(
          strangersOf(u).map((v) => score([u, v])),
          positives[i],
        ),
    );
    const expected = {
      test_auc: 1 - mean(positives.map((each) => above(negatives, each))) / negatives.length,
      test_ap: mean(
        positives.map((each) => atLeast(positives, each) / atLeast([...positives, ...negatives], each)),
      ),
      test_mrr: mean(ranks.map((rank) => 1 / rank)),
      ...Object.fromEntries(
        [1, 3, 10, 20].map((k) => [`test_hits_at_${k}`, mean(ranks.map((rank) => Number(rank <= k)))]),
      ),
    };
    for (const [name, value] of Object.entries(expected))
      expect(model.metrics[name], name).toBeCloseTo(value, 3);
    expect(model.metrics).toMatchObject(await evaluate({ ...on(model, dataset), part: 'test', params }));
  });

  it('predicts the best partners that a node does not have yet, also with the twins', async () => {
    const { model } = await trained();
    const score = await scorerOf(model, dataset, relation);
    const node = relation.sources.first + 3;
    const id = relation.sources.rows.ids === 'row-numbers' ? '3' : relation.sources.rows.ids[3];
    const best = strangersOf(node)
      .map((other) => score([node, other]))
      .toSorted((a, b) => b - a);
    const all = await predict({ ...on(model, dataset), ids: [id], topK: 1000 });
    expect(all.ranks).toEqual(best.map((__, i) => i + 1));
    expect(all.partners).toEqual([...all.partnerRows].map((row) => relation.targets.rows.ids[row]));
    for (const [i, row] of all.partnerRows.entries())
      expect(score([node, relation.targets.first + row])).toBeCloseTo(best[i], 4);
    useKernels('aten');
    const top = await predict({ ...on(model, dataset), ids: [id, id], topK: 2 }).finally(() =>
      useKernels('fused'),
    );
    expect(top.ranks).toEqual([1, 2, 1, 2]);
    expect(top.scores[2]).toBeCloseTo(1 / (1 + Math.exp(-best[0])), 4);
  });

  it('resumes bit for bit, is fine-tuned on its own split, and leaves no tensor', async () => {
    const { model, checkpoints } = await trained();
    const before = liveTensors();
    const resumed = await trainOn(dataset, params, { resumeFrom: checkpoints.at(-3) });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    const tuned = await record({ epochs: 1, lr: 1e-9 }, dataset, {
      recipe: 'link-prediction',
      inputModel: model,
    });
    expect(tuned.model.metrics.test_loss).toBeCloseTo(model.metrics.test_loss, 4);
    expect(liveTensors()).toBe(before);
  });
});

it.each([
  { model: 'graphsage', sampler: 'weight', fanouts: [4, 4] },
  { model: 'gcn', negative_form: 'triplets', negative_ratio: 2, sampler: 'top-k' },
  { model: 'gat', heads: 2, full_batch: true, epochs: 50, attention_dropout: 0 },
])('finds the groups with %j', async (params) => {
  const { model } = await trainOn(plain, {
    epochs: 10,
    embedding_size: 32,
    head_hidden: 32,
    hidden: 32,
    dropout: 0,
    input_dropout: 0,
    ranked_negatives: 20,
    ...params,
  });
  expect(model.metrics.test_auc).toBeGreaterThan(0.9);
  expect(model.metrics.test_hits_at_3).toBeGreaterThan(0.7);
});

it('trains and validates bit for bit the same when the test links are others', async () => {
  const relation = relationOf(plain, null);
  const shares = (pairCount, test, val) => ({ test_share: test / pairCount, val_share: val / pairCount });
  const split = splitLinks(relation, ProtocolParams.parse({}));
  const [train, val, test] = [split.train, split.val.links, split.test.links].map(zip);
  // The first links of the order are the test's, so without all but one of them the other parts stay as they are.
  const dropped = new Set(test.slice(1).map(unordered));
  const fewer = relation.keeping(
    (edge) => !dropped.has(unordered([plain.sources[edge], plain.targets[edge]])),
  );
  const [whole, cut] = [
    await trainOn(plain, {}),
    await trainOn(fewer, shares(train.length + val.length + 1, 1, val.length)),
  ];
  expect(cut.model.tags).toMatchObject({ protocol_test_links: 1, protocol_train_links: train.length });
  expect(sameBytes(cut.model.weights, whole.model.weights)).toBe(true);
  expect(cut.model.metrics.val_mrr).toBe(whole.model.metrics.val_mrr);
});

it('reads a heterogeneous graph whose types come in another order', async () => {
  const { model } = await trainOn(typed, { edge_type: 'about', edge_fanouts: { writes: 2 } });
  const turned = heteroDataset(typed.nodeTypes.toReversed(), typed.edgeTypes.toReversed());
  expect(model.metrics).toMatchObject(await evaluate({ ...on(model, turned), part: 'val', params: {} }));
  expect(await embed(on(model, turned))).toMatchObject({ nodeType: 'paper', width: 8 });
});

it('trains the same model with a feature cache, and logs its hit rate', async () => {
  const dataset = communities(60);
  const without = await trainOn(dataset, { epochs: 1 });
  const cached = await trainOn(dataset, { epochs: 1, feature_cache: 1 });
  expect(sameBytes(cached.model.weights, without.model.weights)).toBe(true);
  expect(cached.points).toContainEqual([1, { feature_cache_hit_rate: 1 }]);
});

it('gives rank 1 to a link whose source has no stranger', async () => {
  const star = {
    ...plain,
    weights: undefined,
    sources: new Int32Array(119),
    targets: Int32Array.from(range({ first: 1, count: 119 })),
  };
  expect((await trainOn(star, { epochs: 1 })).model.metrics.test_mrr).toBe(1);
});

it.each([
  [{}, typed, /3 edge types. Set edge_type to one of paper-about-subject/],
  [{ edge_type: 'cites' }, typed, /no edge type "cites"/],
  [{ model: 'gcn', edge_type: 'writes' }, typed, /gcn cannot read.*graphsage, rgcn/],
  [{ model: 'rgcn' }, plain, /rgcn needs/],
  [{ edge_type: 'writes' }, plain, /has no types/],
  [{ edge_fanouts: { writes: 1 } }, plain, /no edge types/],
  [{ edge_type: 'writes', feature_cache: 0.5 }, typed, /feature_cache is for graphs without types/],
  [{ val_share: 0.5, test_share: 0.5 }, plain, /no link to train on/],
  [{ negative_form: 'triplets', negative_ratio: 0.5 }, plain, /whole number/],
  [{ sampler: 'top-k', with_replacement: true }, plain, /each edge once/],
  [{ sampler: 'weight' }, communities(30), /no weights/],
  [{}, { ...plain, sources: Int32Array.of(0, 1, 2), targets: Int32Array.of(1, 0, 3) }, /2 distinct links/],
  [{}, { ...plain, kind: 'table' }, /no edges/],
])('refuses %j', async (params, dataset, message) => {
  const attempt = trainOn(dataset, params);
  await expect(attempt).rejects.toThrow(ConfigError);
  await expect(attempt).rejects.toThrow(message);
});
