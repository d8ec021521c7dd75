import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { joinPairs, rowsAt, sliceEvents, TemporalGraph } from '#graph';
import { arange, call, stack, stateUnder, tensor, useKernels, zeros, zerosLike, setThreads } from '#tensor';
import plan from '../../../test/oracle/events/cases.json' with { type: 'json' };
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { eventModels, EventStream } from '../index.ts';

setThreads(1);
const recorded = new Map(Object.entries(fixture('events')));
const under = (key) => Object.fromEntries(stateUnder(key, recorded));

const { x, e, negatives, ...pairs } = under('stream');
const events = { ...pairs, ids: arange(pairs.times.numel) };
const nodeCount = x.size(0);
const history = { graph: new TemporalGraph(nodeCount).append(events), weighted: false, seed: plan.seed };

function load(label, changes = {}) {
  const { model, features, params } = plan.cases[label];
  const stream = new EventStream({
    nodeCount,
    events,
    ...(features && { nodeFeatures: x, eventFeatures: e }),
  });
  const network = eventModels[model].build(
    { ...(model === 'tgn' && { time_encoding: 'learned' }), ...plan.shared, ...params, ...changes },
    stream,
  );
  const weights = Object.entries(under(`${label}.weights`));
  network.loadStateDict(new Map([...network.stateDict(), ...weights]));
  network.calibrate?.(sliceEvents(events, 0, plan.training_events));
  return network;
}

/** Scores each batch and its negatives, and then commits it. */
function replay(label, network) {
  const steps = [];
  for (let start = 0; start < events.ids.numel; start += plan.batch_size) {
    if (steps.length === plan.cases[label].evaluation_batch) network.beginEvaluation();
    const batch = sliceEvents(events, start, start + plan.batch_size);
    const scored = joinPairs([batch, { ...batch, targets: rowsAt(negatives, batch.ids) }]);
    const { logits, commit } = network.encode(scored, history);
    steps.push({ logits, loss: commit?.(batch) ?? zeros([]) });
  }
  return {
    logits: stack(steps.map((step) => step.logits)),
    losses: stack(steps.map((step) => step.loss)),
    last: steps.at(-1),
  };
}

const labels = Object.keys(plan.cases);

describe.each(['fused', 'aten'])('with %s kernels', (kernels) => {
  beforeAll(() => useKernels(kernels));
  afterAll(() => useKernels('fused'));

  it.each(labels)("%s gives PyTorch's logits in every batch, and its gradients in the last", (label) => {
    const network = load(label);
    const { logits, losses, last } = replay(label, network);
    const expected = under(label);
    expectClose(logits, expected.logits, 1e-4, 'logits');
    expectClose(losses, expected.losses, 1e-4, 'losses');
    last.logits
      .mul(call('aten::cos', arange(last.logits.numel)))
      .mean()
      .add(last.loss)
      .backward();
    const grads = under(`${label}.grads`);
    for (const [name, weight] of network.weights()) {
      expectClose(weight.grad() ?? zerosLike(weight), grads[name] ?? zerosLike(weight), 1e-4, name);
    }
  });
});

it.each(labels)('%s starts afresh after a reset', (label) => {
  const network = load(label);
  replay(label, network);
  network.reset();
  expectClose(replay(label, network).logits, under(label).logits);
});

it.each(labels.filter((label) => !plan.cases[label].params.restart_probability))(
  '%s drops out in training only',
  (label) => {
    const { logits } = under(label);
    const rates = { dropout: 0.5, attention_dropout: 0.5 };
    expectClose(replay(label, load(label, rates).eval()).logits, logits);
    expect(replay(label, load(label, rates)).logits.sub(logits).abs().mean().item()).toBeGreaterThan(1e-3);
  },
);

it('starts the time encoding at frequencies from 1 to 1e-9, without phase', () => {
  const { time } = eventModels.tgn.build(plan.shared, new EventStream({ nodeCount, events }));
  expect(time.frequencies.toArray()).toEqual(tensor([1, 1e-3, 1e-6, 1e-9]).toArray());
  expect(time.phases.toArray()).toEqual([0, 0, 0, 0]);
});
