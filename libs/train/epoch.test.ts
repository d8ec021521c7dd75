import { expect, it, onTestFinished, vi } from 'vitest';
import { asSampling } from '#graph';
import { Adam, Linear, ones, withArena } from '#tensor';
import { runEpoch } from './epoch.ts';
import { communities, record } from './testing/index.ts';

it('charges each moment of an epoch to sampling, training or validation', () =>
  withArena(async (arena) => {
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());
    const after = (seconds, value) => ((now += seconds * 1000), value);
    const network = arena.run(() => new Linear(1, 1));
    const drawn = (seconds, value) => asSampling(() => asSampling(() => after(seconds, value)));
    const batch = { size: 1, loss: () => after(6, drawn(4, network.forward(ones([1, 1])).sum())) };
    const problem = {
      network,
      *batches() {
        yield after(1, batch);
        yield drawn(2, batch);
      },
      validate: async () => drawn(100, { val_loss: 0 }),
    };
    const optimizer = arena.run(() => new Adam(network.parameters(), { lr: 0.1 }));
    const { times } = await runEpoch(problem, optimizer, undefined, 0, new AbortController().signal);
    expect(times).toEqual({
      epoch_seconds: 123,
      sampling_seconds: 11,
      training_seconds: 12,
      validation_seconds: 100,
    });
  }));

it("logs the times, and keeps them out of the model's metrics", async () => {
  const { points, model } = await record({ epochs: 1 }, communities(60));
  const timesIn = (metrics) => Object.keys(metrics).filter((key) => key.endsWith('_seconds'));
  expect(timesIn(points[0][1])).toHaveLength(4);
  expect(timesIn(model.metrics)).toEqual([]);
});
