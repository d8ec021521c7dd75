import { describe, expect, it } from 'vitest';
import { labelledAs, rowId } from '../index.ts';
import { lines, npy, PAPERS, read, refusal } from '../testing/files.ts';

/** Each type's edges in the user's ids. */
async function edgesOf(files, options?) {
  const { nodeTypes, edgeTypes } = (await read(files, options)).dataset;
  const idOf = (type, row) => rowId(nodeTypes.find(({ name }) => name === type).ids, row);
  return Object.fromEntries(
    edgeTypes.map(({ source, name, target, sources, targets }) => [
      `${source} ${name} ${target}`,
      Array.from(sources, (row, i) => `${idOf(source, row)}>${idOf(target, targets[i])}`),
    ]),
  );
}

describe('a heterogeneous folder', () => {
  it('gives each type its own ids and attributes, with the labelled type first', async () => {
    const { dataset, summary, labels } = await read(PAPERS);
    expect(summary.nodeTypes).toEqual([
      { name: 'paper', nodes: 6, features: 2, classes: 2 },
      { name: 'author', nodes: 2, features: 1 },
    ]);
    expect(labels).toEqual(['a', 'b', 'a', 'b', 'a', 'b']);
    expect(dataset.nodeTypes[0].splits).toEqual(dataset.splits);
    expect(await edgesOf(PAPERS)).toEqual({
      'author author_writes_paper paper': ['1>5', '0>0'],
      'paper paper_cites_paper paper': ['0>1'],
    });
    const [writes] = dataset.edgeTypes;
    expect([[...writes.weights], [...writes.features.values], writes.edgeLabels.classes]).toEqual([
      [0.5, 2],
      [3, 4],
      ['first', 'last'],
    ]);
  });

  it('numbers nodes within their type where all share one range of ids', async () => {
    const { dataset } = await read({
      'a.csv': 'id\n0\n1\n',
      'b.csv': 'id\n3\n2\n',
      'a_b.csv': 'src,dst\n1,2\n0,3\n',
    });
    expect([...dataset.edgeTypes[0].targets]).toEqual([1, 0]);
  });

  it.each([
    ['Users.csv', 'cities.csv', 'user-city.tsv', 'a\tx\n', 'Users user_city cities'],
    [
      'user_nodes.csv',
      'city_nodes.csv',
      'user__lives_in__city_edges.csv',
      'src,dst\na,x\n',
      'user user_lives_in_city city',
    ],
    ['user.csv', 'city.csv', 'lives.csv', 'user_id,cityId\na,x\n', 'user lives city'],
    ['user.csv', 'city.csv', 'edges.csv', 'user,city\na,x\n', 'user user_city city'],
    ['user.csv', 'city.csv', 'user_city.csv', 'weight,city,user\n1,x,a\n', 'user user_city city'],
    [
      'app_user.csv',
      'home_town.csv',
      'app_user_home_town.csv',
      'src,dst\na,x\n',
      'app_user app_user_home_town home_town',
    ],
  ])('joins %s and %s by %s (%#)', async (users, cities, edges, text, type) => {
    expect(await edgesOf({ [users]: 'id\na\nb\n', [cities]: 'id\nx\ny\n', [edges]: text })).toEqual({
      [type]: ['a>x'],
    });
  });

  it('takes a type from its features alone, and a relation without edges', async () => {
    const { summary } = await read({
      ...PAPERS,
      'venue.npy': npy([[1], [2], [3]]),
      'paper_venue.csv': 'src,dst\n',
    });
    expect(summary.nodeTypes[2]).toEqual({ name: 'venue', nodes: 3, features: 1 });
    expect(summary.edgeTypes[2]).toMatchObject({ target: 'venue', edges: 0 });
  });

  it('applies a flag to the tables that have its column', async () => {
    const files = { ...PAPERS, 'author.csv': lines('id,field', 9, (i) => `${i},${'xy'[i % 2]}`) };
    expect((await read(files, { labelColumn: 'field' })).summary).toMatchObject({
      mainType: 'author',
      split: { origin: 'made' },
    });
    expect(await refusal(files, { labelColumn: 'felid' })).toMatch(/--label-column is "felid"/);
  });

  it('keeps the labels of a second type, however few', async () => {
    const { dataset, notes } = await read({ ...PAPERS, 'author.csv': 'id,label\n0,x\n1,y\n' });
    expect(dataset.nodeTypes[1]).toMatchObject({
      name: 'author',
      labels: { classes: ['x', 'y'] },
      splits: [],
    });
    expect(notes).toContain('For author: Too few rows');
  });

  it('puts predicted labels on the main type', async () => {
    const { dataset } = labelledAs((await read(PAPERS)).dataset, Int32Array.of(1), ['z']);
    expect(dataset.nodeTypes.map(({ labels }) => labels?.classes)).toEqual([['z'], undefined]);
  });

  it('leaves users, items and their timed interactions to be events', async () => {
    const files = {
      'users.csv': 'id\n1\n',
      'items.csv': 'id\n1\n',
      'interactions.csv': 'user_id,item_id,timestamp\n1,1,5\n',
    };
    expect((await read(files)).dataset.kind).toBe('events');
  });

  it.each([
    [
      { 'author_writes_paper.csv': 'src,dst\n0,0\n2,0\n' },
      /line 3: "2" in "src" is not a node of author.csv/,
    ],
    [{ 'paper_venue.csv': 'src,dst\n0,0\n' }, /paper_venue.csv lists edges, but its name does not say/],
    [{ 'papers.tsv': 'id\n0\n' }, /Both paper.csv, papers.tsv could hold the paper nodes/],
    [
      { 'paper_cites_paper_features.npy': npy([[1], [2]]) },
      /2 rows of features, but paper_cites_paper.csv has 1 edge/,
    ],
  ])('refuses what would lose or misplace data (%#)', async (changed, message) => {
    expect(await refusal({ ...PAPERS, ...changed })).toMatch(message);
  });
});
