// No argument may crash the process. A crash here ends the test's worker: to find the call, and to search
// longer, run with FUZZ_TRACE=1 and FUZZ_CALLS=20000.
import { closeSync, openSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventsOf } from '#graph';
import { freePort } from '../../apps/runner/group/addresses.ts';
import { hasMetis } from '../graph/testing.ts';
import { addon, call, ones, operatorSchemas, scope, Tensor, tensor, useKernels } from './index.ts';

const CALLS = Number(process.env.FUZZ_CALLS ?? 300);
const HUGE = [2 ** 40, 2 ** 53 - 1, -(2 ** 40), 1 - 2 ** 53];

const mostly = (usual, odd, weight = 6) =>
  fc.oneof({ arbitrary: usual, weight }, { arbitrary: odd, weight: 1 });
const integer = mostly(fc.constantFrom(0, 0, 1, 1, 2, 3, -1), fc.constantFrom(-2, -7, 7, ...HUGE));
const number = mostly(integer, fc.constantFrom(0.5, 1e-300, 1e300, NaN, Infinity, -Infinity), 2);
const dtype = fc.constantFrom('float32', 'float64', 'int32', 'int64', 'uint8', 'bool');
const junk = fc.constantFrom(
  undefined,
  null,
  '',
  'x',
  1n,
  NaN,
  Symbol('s'),
  {},
  [],
  [[]],
  [null],
  () => 0,
  new Int32Array(2),
  { handle: 0n },
  {
    get handle() {
      throw new Error('from a getter');
    },
  },
);

const VALUES = [[0], [0, 1, 2], [1, 0], [-1, 5], [NaN, Infinity], [2 ** 31 - 1, -(2 ** 31)]];
const LAYOUTS = {
  plain: (t) => t,
  transposed: (t) => t.transpose(0, -1),
  overlapping: (t) =>
    call('aten::expand', t.flatten().narrow(0, 0, Math.min(t.numel, 1)).sum().cast(t.dtype), t.shape),
};

const shapes = fc.constantFrom([], [0], [1], [2], [3], [0, 2], [2, 0], [2, 2], [2, 3], [2, 2, 2], [2, 0, 2]);
const tensorOf = (shape, type) =>
  fc.record({
    shape: mostly(shape, shapes, 12),
    dtype: mostly(type, dtype, 12),
    values: mostly(fc.constantFrom(...VALUES.slice(0, 3)), fc.constantFrom(...VALUES), 2),
    layout: mostly(fc.constant('plain'), fc.constantFrom(...Object.keys(LAYOUTS)), 3),
    learns: fc.boolean(),
  });
const anyTensor = tensorOf(
  mostly(fc.constantFrom([2], [2, 2]), shapes, 2),
  mostly(fc.constant('float32'), dtype, 2),
);
const shaped = (type, ...choices) => tensorOf(fc.constantFrom(...choices), fc.constant(type));

const constant = (tensors) =>
  mostly(
    tensors.map((described) => ({ ...described, learns: false })),
    tensors,
  );

/** Arguments that pass an operator's first checks often enough to reach its kernel. */
const LIKELY = {
  offsets: shaped('int32', [3]),
  sources: shaped('int32', [2]),
  columns: shaped('int32', [2]),
  index: shaped('int64', [2], [2, 2]),
  mask: shaped('bool', [2]),
  condition: shaped('bool', [2]),
  'runyard::attend rows': shaped('float32', [2, 2, 2]),
  'runyard::gather_rows rows': shaped('int32', [2]),
  'runyard::gather_sparse_rows rows': shaped('int32', [2]),
  held_neighbors: shaped('int32', [2, 2], [2, 3]),
  held_events: shaped('int32', [2, 2]),
  ...Object.fromEntries(['owners', 'partners', 'events', 'next'].map((name) => [name, shaped('int32', [2])])),
  ages: constant(shaped('float64', [2])),
  frequencies: shaped('float32', [2]),
  phases: shaped('float32', [2]),
  from_input: shaped('float32', [2, 6]),
  from_state: shaped('float32', [2, 6]),
  'runyard::take_rows index': mostly(shaped('int32', [2]), shaped('int64', [2])),
  present: shaped('bool', [2, 2]),
  queries: shaped('float32', [2, 2, 6]),
  states: shaped('float32', [2, 2]),
  state_rows: shaped('int32', [2, 2]),
  'runyard::linear_by_head input': shaped('float32', [2, 2, 2]),
  'runyard::linear_by_head weights': shaped('float32', [2, 3, 2], [2, 2, 2]),
  features: constant(shaped('float32', [2, 2])),
  feature_rows: shaped('int32', [2, 2]),
  query_rows: shaped('int32', [2]),
  'runyard::attend_neighbors ages': constant(shaped('float64', [2, 2])),
  'aten::index_copy_ self': constant(anyTensor),
  'aten::grid_sampler_2d input': shaped('float32', [2, 1, 2, 3], [2, 2, 1, 1], [2, 0, 2, 2], [2, 1, 0, 2]),
  grid: shaped('float32', [2, 3, 3, 2], [2, 1, 1, 2], [2, 0, 1, 2]),
  ...Object.fromEntries(
    ['conv2d images', 'conv2d weight', 'pool2d images', 'batch_norm2d images'].map((name) => [
      `runyard::${name}`,
      shaped('float32', [2, 2, 2, 2], [1, 2, 1, 1], [2, 2, 3, 1], [2, 2, 0, 2]),
    ]),
  ),
  'runyard::batch_norm2d weight': shaped('float32', [2]),
  'runyard::batch_norm2d bias': shaped('float32', [2]),
  'runyard::batch_norm2d mean': constant(shaped('float32', [2])),
  'runyard::batch_norm2d variance': constant(shaped('float32', [2])),
  ...Object.fromEntries(
    ['words', 'starts', 'ends', 'aliases'].map((name) => [
      `runyard::draw_windows ${name}`,
      shaped('int32', [2]),
    ]),
  ),
  keep: shaped('float32', [2]),
  own_shares: shaped('float32', [2]),
  reach: shaped('int32', [2, 3, 2]),
  'runyard::adam_step_rows rows': shaped('int32', [2]),
  ...Object.fromEntries(
    ['parameter', 'grad', 'mean', 'variance'].map((name) => [
      `runyard::adam_step_rows ${name}`,
      shaped('float32', [2, 2]),
    ]),
  ),
  centers: shaped('float32', [2, 2]),
  contexts: shaped('float32', [2, 2]),
  walks: shaped('int32', [2, 3]),
  negatives: shaped('int32', [2, 3, 2]),
  source_scores: shaped('float32', [2, 2]),
  target_scores: shaped('float32', [2, 2]),
  'aten::cross_entropy_loss target': mostly(shaped('int64', [2]), anyTensor, 2),
};

function arbitraryOfType(type, name) {
  if (type.endsWith('?')) return mostly(fc.constant(null), arbitraryOfType(type.slice(0, -1), name), 1);
  if (type.endsWith(']')) return fc.array(arbitraryOfType(type.split('[')[0], name), { maxLength: 3 });
  if (type === 'Tensor') return anyTensor;
  if (name === 'dtype') return dtype;
  if (type === 'int' || type === 'SymInt') return integer;
  if (type === 'bool') return fc.boolean();
  if (type === 'Device') return mostly(fc.constant('cpu'), fc.constantFrom('cuda:0', 'cuda:-1', 'meta'));
  if (type === 'str') return fc.constantFrom('none', 'tanh', '');
  return type === 'float' || type === 'Scalar' ? number : fc.constant(undefined);
}

function argumentsOf(operator, schema) {
  const list = schema.replaceAll(/\([a-z]!?( -> \*)?\)/g, '').match(/\((.*)\) -> /)[1];
  const declared = [...list.matchAll(/([\w?[\]]+) (\w+)(=?)/g)].map(([, type, name, hasDefault]) => {
    const likely = type === 'Tensor' ? (LIKELY[`${operator} ${name}`] ?? LIKELY[name]) : undefined;
    const typed = likely ?? arbitraryOfType(type, name);
    return mostly(hasDefault ? mostly(fc.constant(undefined), typed, 1) : typed, junk, 40);
  });
  return fc.tuple(...declared);
}

function realize(argument) {
  if (Array.isArray(argument)) return argument.map(realize);
  if (!argument?.layout) return argument;
  const { shape, values } = argument;
  const length = shape.reduce((product, size) => product * size, 1);
  const plain = tensor(
    Float64Array.from({ length }, (_, i) => values[i % values.length]),
    shape,
  );
  const laidOut = LAYOUTS[argument.layout](plain.cast(argument.dtype));
  return laidOut.requiresGrad_(argument.learns && argument.dtype.startsWith('float'));
}

/** Whether the call was accepted. Anything but an Error with a message fails the test. */
function attempt(name, described, work) {
  if (process.env.FUZZ_TRACE)
    writeSync(2, `${name} ${inspect(described, { depth: 4, breakLength: Infinity, compact: 9 })}\n`);
  return scope(() => {
    const args = realize(described);
    try {
      work(args);
      return true;
    } catch (error) {
      if (!error.message) throw error;
      return false;
    }
  });
}

function useResult(result) {
  for (const value of [result].flat()) {
    if (!(value instanceof Tensor) || value.shape.some((size) => size > 1000)) continue;
    value.toArray();
    if (value.requiresGrad) value.sum().backward();
  }
}

describe.each(['fused', 'aten'])('with %s kernels', (kernels) => {
  beforeAll(() => useKernels(kernels));
  afterAll(() => useKernels('fused'));
  const operators = Object.entries(operatorSchemas()).filter(
    ([name]) => kernels === 'fused' || name.startsWith('runyard'),
  );

  it.each(operators)('%s accepts or refuses any arguments', (name, schema) => {
    const outcomes = fc
      .sample(argumentsOf(name, schema), { seed: 1, numRuns: CALLS })
      .map((described) => attempt(name, described, (args) => useResult(call(name, ...args))));
    expect(new Set(outcomes)).toEqual(new Set([true, false]));
  });
});

/** Replaces one argument, or one field of an argument that is a plain object. */
function withOdd(args, choice, value) {
  const place = choice % args.length;
  const keys = args[place]?.constructor === Object ? Object.keys(args[place]) : [];
  const key = keys[Math.floor(choice / args.length) % (keys.length + 1)];
  return args.with(place, key ? { ...args[place], [key]: value } : value);
}

/** Their first argument names something outside the process, a file or a library, and so is never replaced. */
const FIRST_KEPT = new Set(['mapMatrix', 'metisOwners']);

it("survives any arguments to the addon's own functions", async () => {
  const native = addon();
  const ids = Int32Array.of(0, 1, 2);
  const links = { sources: ids, targets: ids.toReversed() };
  const nodes = { first: 0, count: 3 };
  const descriptor = openSync(fileURLToPath(import.meta.url), 'r');
  const place = { rank: 0, size: 1, host: '127.0.0.1', networkInterface: 'lo', timeoutMs: 10_000 };
  const group = native.joinGroup({ ...place, port: await freePort() });
  onTestFinished(() => {
    closeSync(descriptor);
    native.leaveGroup(group);
  });
  const loaderOptions = {
    fanouts: [2],
    strategy: 'weight',
    induced: false,
    areLinks: false,
    times: Float64Array.from(ids),
    excluded: links,
    withReplacement: false,
    batchSize: 2,
    shuffle: true,
    seed: 0,
    threads: 1,
  };
  const sampling = { count: 2, recent: false, decay: 1, weighted: true, distinct: false, seed: 0 };
  const detached = new Int32Array(3);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const arrays = fc.constantFrom(detached, Int32Array.of(-1, 0, 9), new Int32Array(0), new Uint8Array(8));
  const validCalls = () => {
    const edges = [
      3,
      ids,
      ids.toReversed(),
      true,
      Float32Array.from(ids),
      Float64Array.from(ids),
      undefined,
      1,
    ];
    const graph = native.newGraph(...edges).native;
    const liveSettings = ['edge-weight', 'both', [2, 2], 0, 1];
    const live = native.newLiveGraph(...liveSettings);
    const lines = new TextEncoder().encode('e a b 1\nq a\n');
    const { queries } = native.feedLiveGraph(live, lines);
    const type = Int32Array.of(0);
    const loader = native.newLoader(graph, ids, loaderOptions);
    const weight = ones([1]).requiresGrad_();
    const events = eventsOf({ sources: ids, targets: ids.toReversed(), times: Float64Array.from(ids) });
    const [history, negatives] = [native.newTemporalGraph(3), native.newNegativeSampler(events)];
    native.appendEvents(history, events, events.ids);
    return {
      newTemporalGraph: [3],
      appendEvents: [history, events, events.ids, ones([3])],
      sampleEvents: [history, events.sources, events.times, sampling],
      distinctQueries: [events.sources, events.times],
      newNegativeSampler: [events],
      negativeTargets: [negatives],
      randomNegatives: [negatives, events.sources, true, 0],
      historicalNegatives: [negatives, events, 0, 0],
      rankedNegatives: [negatives, events, 2, 1, 0],
      mostRankedNegatives: [negatives, 0],
      releaseTemporalGraph: [history],
      releaseNegativeSampler: [negatives],
      operator: ['aten::abs'],
      operatorSchemas: [],
      fromBytes: [new Uint8Array(8), [2], 'float32'],
      copyBytes: [ones([2]), new Uint8Array(8)],
      release: [ones([1]).handle],
      setRequiresGrad: [ones([1]), true],
      ...Object.fromEntries(
        ['layout', 'backward', 'grad', 'clearGrad', 'requiresGrad'].map((key) => [key, [weight]]),
      ),
      liveTensors: [],
      runtimeInfo: [],
      swapGradEnabled: [true],
      setThreads: [1],
      manualSeed: [1],
      forceTwins: [false],
      newGraph: edges,
      graphEdges: [graph],
      graphDegrees: [graph],
      graphEdgeValues: [graph, tensor(ids), 'weights'],
      drawNegatives: [
        graph,
        links,
        { ratio: 1, form: 'triplets', sources: nodes, targets: nodes, strict: true, bothWays: true },
        0,
      ],
      orderLinks: [links, 0, 3, 0],
      randomWalks: [[graph], ids, 2, 0, 0, 1],
      metapathPairs: [[tensor(ids)], [tensor(ids)], 3, 10],
      splitBlock: [
        tensor(ids),
        tensor(ids),
        tensor(ids.slice(1)),
        tensor(new Int32Array(2)),
        Int32Array.of(0, 3),
        type,
        type,
      ],
      newLiveGraph: liveSettings,
      addToLiveGraph: [live, ['a', 'b', 'c'], ids, ids.toReversed(), Float64Array.from(ids)],
      feedLiveGraph: [live, lines],
      askLiveGraph: [live, ['a']],
      nextLiveAnswers: [queries, 'text'],
      liveVertexCount: [live],
      liveEdgeCount: [live],
      releaseLiveQueries: [queries],
      releaseLiveGraph: [live],
      mapMatrix: [descriptor, 0, 2, 2, false],
      sumOverGroup: [group, ones([2])],
      broadcastToGroup: [group, ones([2])],
      exchangeRows: [group, ones([2]), [2], [2]],
      metisOwners: [['libmetis.so.5'], ids, ids.toReversed(), Int32Array.of(1, 1, 1), 2],
      newLoader: [graph, ids, loaderOptions],
      nextSample: [loader],
      releaseGraph: [graph],
      releaseLoader: [loader],
    };
  };
  const fuzzed = Object.keys(validCalls());
  // These two open and close connections, which the tests of process groups cover.
  expect([...fuzzed, 'joinGroup', 'leaveGroup'].toSorted()).toEqual(Object.keys(native).toSorted());

  const oddVectors = fc.oneof(shaped('int32', [3]), shaped('float64', [3]), shaped('float32', [3]));
  const replacement = fc.oneof(
    junk,
    number,
    anyTensor,
    arrays,
    fc.array(integer),
    dtype,
    fc.boolean(),
    oddVectors,
  );
  for (const name of fuzzed.filter((each) => hasMetis || each !== 'metisOwners')) {
    const calls = validCalls();
    const valid = calls[name];
    expect([name, attempt(name, [], () => native[name](...valid))]).toEqual([name, true]);
    for (const [choice, odd] of fc.sample(fc.tuple(fc.nat(), replacement), {
      seed: 2,
      numRuns: valid.length * CALLS,
    })) {
      if (FIRST_KEPT.has(name) && choice % valid.length === 0) continue;
      attempt(name, [odd], ([value]) => {
        const result = native[name](...withOdd(valid, choice, value));
        if (name !== 'newLoader') return;
        native.nextSample(result);
        native.releaseLoader(result);
      });
    }
    if (FIRST_KEPT.has(name)) continue;
    for (const other of Object.values(calls)) attempt(name, [], () => native[name](...other));
  }
});
