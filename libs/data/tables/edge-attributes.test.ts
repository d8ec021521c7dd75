import { expect, it } from 'vitest';
import { npz, read, refusal } from '../testing/files.ts';

it.each([
  [{ 'e.csv': 'src,dst,Weight\n1,2,0.5\n2,3,0\n' }, {}, [0.5, 0]],
  [{ 'e.csv': 'src;dst;weight\n1;2;0,5\n2;3;-2\n' }, {}, [0.5, -2]],
  [{ 'g.v': '1\n2\n3\n', 'g.e': '1 2 8\n1 3 5\n' }, {}, [8, 5]],
  [{ 'e.csv': 'src,dst,km\n1,2,7\n' }, { weightColumn: 'km' }, [7]],
  [{ 'g.npz': npz({ edges: [[0, 1]], edge_weight: [0.25] }) }, {}, [0.25]],
  [{ 'e.csv': 'src,dst,km\n1,2,7\n' }, {}, undefined],
  [{ 'e.csv': 'src,dst,weight\n1,2,7\n' }, { weightColumn: 'none' }, undefined],
  [{ 'e.txt': '1 2 1700000000\n' }, { timeColumn: 'none' }, undefined],
])('finds the weights of edges (%#)', async (files, options, expected) => {
  const { weights } = (await read(files, options)).dataset;
  expect(weights && [...weights]).toEqual(expected);
});

it.each(['', 'NaN', '1e40'])('refuses the weight %j', async (cell) => {
  expect(await refusal({ 'e.csv': `src,dst,weight\n1,2,1\n2,3,${cell}\n` })).toMatch(
    /line 3: the weight .* --weight-column none/,
  );
});

it.each([
  ['src,dst,label\n1,2,foe\n2,3,\n3,1,ally\n', {}, ['foe', undefined, 'ally']],
  ['src,dst,sign\n1,2,-1\n2,3,1\n', { edgeLabelColumn: 'sign' }, ['-1', '1']],
  ['label,weight,dst,src\nfoe,1,2,1\nally,1,3,2\n', {}, ['foe', 'ally']],
  ['src,dst,label\n1,2,0\n2,3,0\n', {}, undefined],
])('finds the labels of edges in %j', async (text, options, expected) => {
  const { edgeLabels, labels } = (await read({ 'e.csv': text }, options)).dataset;
  expect(edgeLabels && Array.from(edgeLabels.values, (label) => edgeLabels.classes[label])).toEqual(expected);
  expect(labels).toBeUndefined();
});
