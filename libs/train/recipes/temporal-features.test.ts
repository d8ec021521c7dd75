import { beforeAll, describe, expect, it } from 'vitest';
import { setThreads } from '#tensor';
import { predict } from '../index.ts';
import { record } from '../testing/index.ts';
import { foretoldStream, shuffledFrom, USERS } from '../testing/streams.ts';

beforeAll(() => setThreads(1));

const dataset = foretoldStream(40);
const small = {
  hidden: 32,
  time_width: 8,
  dropout: 0,
  lr: 0.005,
  epochs: 10,
  batch_size: 50,
  eval_batch_size: 50,
  hidden_nodes: 0,
  ranked_negatives: 0,
};

describe.each([
  { model: 'tgn', neighbors: 2 },
  { model: 'graphmixer', neighbors: 2, layers: 1 },
  { model: 'nlb-edge', table_size: 2, attention_dropout: 0 },
  { model: 'nlb-node', table_size: 2, attention_dropout: 0 },
])("$model, where only a past event's features tell what comes next,", (setup) => {
  async function trainBoth(data) {
    const { model: links } = await record({ ...small, ...setup }, data);
    const { model: classes } = await record({ epochs: 10, lr: 0.02, dropout: 0 }, data, {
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
      80,
    );
  });

  it('is at chance once the features are shuffled, so nothing else gives the answer away', async () => {
    const { links, classes } = await trainBoth(shuffledFrom(dataset, 0));
    expect(Math.abs(links.metrics.test_auc - 0.5)).toBeLessThan(0.07);
    expect(Math.abs(classes.metrics.test_auc - 0.5)).toBeLessThan(0.07);
  });
});
