import { expect, it } from 'vitest';
import { readDataset } from '#data';
import { fetchSet } from './fetch.ts';
import { CATALOGUE } from './sets.ts';
import { MINIATURES } from './testing/miniatures.ts';
import { useMirror } from './testing/server.ts';

const twelve = { length: 12 };
const graph = { kind: 'graph', rowCount: 12, labels: { classes: ['0', '1'] }, splits: [twelve] };
const images = (width) => ({ kind: 'table', rowCount: 12, features: { width } });
const usersAndItems = { kind: 'events', rowCount: 4 + 3, times: twelve, eventFeatures: { width: 3 } };
const messages = { kind: 'events', rowCount: 5, times: twelve };

const EXPECTED = {
  cora: graph,
  citeseer: graph,
  pubmed: graph,
  mnist: images(28 * 28),
  'fashion-mnist': images(28 * 28),
  'cifar-10': images(32 * 32 * 3),
  imdb: { kind: 'text', rowCount: 12, labels: { classes: ['neg', 'pos'] } },
  text8: { kind: 'text', rowCount: 1 },
  wikipedia: usersAndItems,
  reddit: usersAndItems,
  collegemsg: messages,
  askubuntu: messages,
  'wiki-talk': messages,
  'tgbl-wiki': usersAndItems,
  'ogbn-arxiv': graph,
  'ogbn-products': graph,
};

it.each(Object.entries(CATALOGUE))('fetches and reads a miniature of %s', async (name, set) => {
  await useMirror(({ url }, response) => {
    const [, folder, file] = url.split('/');
    const content = MINIATURES[folder]?.[file];
    response.writeHead(content ? 200 : 404).end(content);
  });
  const unchecked = { ...set, files: set.files.map(({ url }) => ({ url })), packaged: undefined };
  const { path, options } = await fetchSet(name, unchecked, () => {});
  expect((await readDataset(path, options)).dataset).toMatchObject(EXPECTED[name]);
});
