import { beforeAll, describe, expect, it } from 'vitest';
import { setThreads } from '#tensor';
import { predict } from '../index.ts';
import { record } from '../testing/index.ts';
import { foretoldStream, shuffledFrom, USERS } from '../testing/streams.ts';

beforeAll(() => setThreads(1));

const dataset = foretoldStream(60);
const small = {
  hidden: 48,
  time_width: 2,
  time_encoding: 'fixed',
  dropout: 0,
  lr: 0.002,
  epochs: 16,
  patience: 6,
  batch_size: 50,
  eval_batch_size: 50,
  hidden_nodes: 0,
  ranked_negatives: 0,
};
const nlb = { hidden: 64, table_size: 1, attention_dropout: 0, table_hits: false };

describe.each([
  { model: 'tgn', neighbors: 1 },
  { model: 'graphmixer', neighbors: 1, layers: 1, epochs: 8 },
  { model: 'nlb-edge', ...nlb },
  { model: 'nlb-node', ...nlb, table_size: 2 },
])("$model, where only a past event's features tell what comes next,", (setup) => {
  async function trainBoth(data) {
    const { model: links } = await record({ ...small, ...setup }, data);
    const { model: classes } = await record({ epochs: 5, lr: 0.02, dropout: 0 }, data, {
      inputModel: links,
    });
    return { links, classes };
  }

  it('predicts links and classes', async () => {
    const { links, classes } = await trainBoth(dataset);
    expect(links.metrics.test_auc).toBeGreaterThanOrEqual(0.9);
    expect(classes.metrics.test_auc).toBeGreaterThanOrEqual(0.9);

    const lastRound = dataset.times.length - USERS;
    const ids = dataset.ids.slice(0, USERS);
    const request = { dataset, device: 'cpu', ids, time: String(dataset.times[lastRound]) };
    const { partners } = await predict({ ...links, ...request, topK: 3 });
    const found = ids.filter((_, user) =>
      partners.slice(3 * user, 3 * user + 3).includes(dataset.ids[dataset.targets[lastRound + user]]),
    );
    expect(found.length).toBeGreaterThan(60);
    const { labels } = await predict({ ...classes, ...request });
    const { classes: names, values } = dataset.eventLabels;
    expect(labels.filter((label, user) => label === names[values[lastRound + user]]).length).toBeGreaterThan(
      40,
    );
  });

  it('is at chance once the features are shuffled, so nothing else gives the answer away', async () => {
    const { links, classes } = await trainBoth(shuffledFrom(dataset, 0));
    expect(Math.abs(links.metrics.test_auc - 0.5)).toBeLessThan(0.07);
    expect(Math.abs(classes.metrics.test_auc - 0.5)).toBeLessThan(0.07);
  });
});
