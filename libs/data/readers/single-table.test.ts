import { describe, expect, it } from 'vitest';
import { lines, range, read, refusal } from '../testing/files.ts';

const table = (header, line) => ({ 't.csv': lines(header, 9, line) });
const labelled = (...labels) => ({
  't.csv': lines('f,label', 12, (i) => `${i}.5,${labels[i % labels.length]}`),
});

describe('a table with a label column', () => {
  it('gives ids, features and labels, and says which columns it took', async () => {
    const { dataset, ids, features, labels, notes, summary } = await read(
      table('id,size,ripe,remark,shop_id,Class', (i) => `r${i},${i}.5,${i > 0},fine,${i},${'ba'[i % 2]}`),
    );
    expect(dataset.kind).toBe('table');
    expect(summary).toMatchObject({ rows: 9, features: 2, classes: 2 });
    expect(ids).toEqual(range(9).map((i) => `r${i}`));
    expect(features).toEqual(range(9).map((i) => [i + 0.5, Number(i > 0)]));
    expect(labels.join('')).toBe('babababab');
    expect(dataset.labels.classes).toEqual(['a', 'b']);
    expect(notes).toContain('ids from "id"; labels from "Class"; features from "size", "ripe"');
    expect(notes).toContain('Not used in t.csv: "remark", "shop_id"');
  });

  it('takes columns by name or number', async () => {
    const files = table(undefined, (i) => `5.5,${i},0.25,1,${'ab'[i % 2]}`);
    expect(await refusal(table(undefined, (i) => `5.5,${i},0.25,1,${i % 2}`))).toMatch(
      /for examples pass --label-column/,
    );
    const { features, labels } = await read(files, { labelColumn: '5', ignoreColumns: '2,4' });
    expect([features[0], labels[1]]).toEqual([[5.5, 0.25], 'b']);
    expect((await read(labelled(0, 1), { featureColumns: ['F'] })).features[1]).toEqual([1.5]);
    expect(await refusal(labelled(0, 1), { labelColumn: 'kind' })).toMatch(
      /"kind", but t.csv has "f", "label"/,
    );
  });

  it.each([
    ['1234,5', undefined, 1234.5],
    ['1.234,5', undefined, 1234.5],
    ['1,234.5', undefined, 1234.5],
    ['1\u00a0234,5', undefined, 1234.5],
    ['−2.5E-1', undefined, -0.25],
    ['1,250', 'comma', 1.25],
    ['1,250', 'point', 1250],
  ])('reads the number %s with the mark %s', async (cell, decimal, value) => {
    const { features } = await read(
      table('f;label', (i) => `${cell};${i % 2}`),
      { decimal },
    );
    expect(features[0]).toEqual([value]);
  });

  it('asks whether 1,250 has decimals', async () => {
    expect(await refusal(table('f;label', (i) => `1,250;${i % 2}`))).toMatch(/line 2.*"1,250".*--decimal/);
  });

  it.each(['', 'NaN', 'inf', 'n/a', '#DIV/0!', 'about 3', '1e39'])('refuses the feature %j', async (cell) => {
    expect(await refusal(table('g,f,label', (i) => `1,${i === 3 ? cell : 0.5},${i % 2}`))).toContain(
      `t.csv, line 5: "${cell}" in "f" is not a finite 32-bit number`,
    );
  });

  it('does not take a row of sums for an example', async () => {
    const files = { 't.csv': `${lines('id,f,label', 8, (i) => `r${i},1,${i % 2}`)}Total,8,\n` };
    expect(await refusal(files)).toMatch(/line 10: "Total".*--ids text/);
    expect((await read(files, { ids: 'text' })).ids.at(-1)).toBe('Total');
  });

  it('names both lines of a repeated id', async () => {
    expect(await refusal(table('id,f,label', (i) => `${i % 8},1,${i % 2}`))).toMatch(
      /line 10: the id "0".*line 2/,
    );
  });
});

describe('labels', () => {
  it.each([
    [['10', '9', '9.0'], ['9', '10'], 0],
    [['a', 'b', ''], ['a', 'b'], 4],
    [['0', '1', 'NaN', 'None'], ['0', '1'], 6],
    [['0', '1', '2', '-1'], ['0', '1', '2'], 3],
    [['-1', '1'], ['-1', '1'], 0],
    [['none', 'mild'], ['mild', 'none'], 0],
    [['0', '1', 'other'], ['0', '1', 'other'], 0],
    [['caf\u00e9', 'cafe\u0301', 'tea'], ['café', 'tea'], 0],
  ])('%j are the classes %j, with %i rows unlabelled', async (cells, classes, unlabelled) => {
    const { dataset, labels } = await read(labelled(...cells));
    expect(dataset.labels.classes).toEqual(classes);
    expect(labels.filter((label) => label === undefined)).toHaveLength(unlabelled);
  });

  it('asks about -1 beside 0 and 1', async () => {
    const files = labelled(-1, 0, 1);
    expect(await refusal(files)).toContain('--unlabelled=-1');
    expect((await read(files, { unlabelled: '-1' })).summary.classes).toBe(2);
    expect((await read(files, { unlabelled: '' })).summary.classes).toBe(3);
  });

  it('refuses fractions, and one word among numbers', async () => {
    expect(await refusal(labelled(1, 0.25))).toMatch(/line 3: the label "0.25" is a fraction/);
    const files = table('f,label', (i) => `1,${i === 4 ? '#DIV/0!' : i % 2}`);
    expect(await refusal(files)).toMatch(/line 6: the label "#DIV\/0!".*--unlabelled/);
    expect((await read(files, { unlabelled: '#DIV/0!' })).labels[4]).toBeUndefined();
  });

  it('points out classes that look alike', async () => {
    expect((await read(labelled('cat', 'Cat'))).notes).toContain('"Cat" and "cat" are different classes');
  });
});
