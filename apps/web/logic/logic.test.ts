import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { toCsv } from './csv.ts';
import { groupMetrics, smoothed } from './curves.ts';
import { allOf, parseFilter } from './filter.ts';
import { tellingKeys } from './format.ts';

describe('a filter', () => {
  const containing = ($regex) => ({ $regex, $options: 'i' });

  it.each([
    ['  ', undefined],
    ['lr<1e-2', { 'params.lr': { $lt: 0.01 } }],
    ['dropout >= .5', { 'params.dropout': { $gte: 0.5 } }],
    ['model != gcn', { 'params.model': { $ne: 'gcn' } }],
    ['bias == true', { 'params.bias': { $eq: true } }],
    ['fanouts = [10, 5]', { 'params.fanouts': { $eq: [10, 5] } }],
    ['"batch size" <= 32', { 'params.batch size': { $lte: 32 } }],
    ['note = "1, \\"2\\""', { 'params.note': { $eq: '1, "2"' } }],
    ['constructor = 1', { 'params.constructor': { $eq: 1 } }],
    ['val_accuracy > 0.8', { 'metrics.val_accuracy': { $gt: 0.8 } }],
    ['val_share = 0.1', { 'params.val_share': { $eq: 0.1 } }],
    ['bleu > 20', { 'metrics.bleu': { $gt: 20 } }],
    ['tags.团队 = 视觉', { 'tags.团队': { $eq: '视觉' } }],
    ['tags.lot = 007', { 'tags.lot': { $eq: '007' } }],
    ['tags.cuda = 1.10', { 'tags.cuda': { $in: [1.1, '1.10'] } }],
    ['tags.release = 1.10', { 'tags.release': { $in: [1.1, '1.10'] } }],
    ['dataset = 2030', { 'dataset.name': { $eq: '2030' } }],
    ['created > 2030-01-31', { createdAt: { $gt: '2030-01-31' } }],
    ['model ~ g.n', { 'params.model': containing('g\\.n') }],
    ['run(1)', { name: containing('run\\(1\\)') }],
    ['{"seed": {"$in": [1]}}', { seed: { $in: [1] } }],
  ])('reads %s', (text, where) => expect(parseFilter(text, ['bleu'])).toEqual(where));

  it.each([' ', ', ', ' and ', ' AND '])('joins terms across "%s"', (gap) => {
    expect(parseFilter(['wide', 'lr = 1'].join(gap))).toEqual({
      $and: [{ name: containing('wide') }, { 'params.lr': { $eq: 1 } }],
    });
  });

  it.each([
    ['lr <', '"lr <" lacks a value'],
    ['wide "open', 'from ""open" on'],
    ['= 1', 'from "= 1" on'],
    ['{lr: 1}', 'valid JSON'],
  ])('refuses %s', (text, cause) => expect(() => parseFilter(text)).toThrow(cause));

  it('is joined with those of the others that are set', () => {
    expect(allOf([undefined, false, ''])).toBeUndefined();
    expect(allOf([false, { a: 1 }])).toEqual({ a: 1 });
  });
});

describe('CSV', () => {
  const readBack = (...cells) => parse(toCsv([cells]), { bom: true })[0];

  it('gives a reader the same text, and every digit', () => {
    const texts = ['a,b', 'a;b', '"c"', 'two\r\nlines', ' 模型 ', '-1.5'];
    expect(readBack(...texts)).toEqual(texts);
    expect(readBack(0.1 + 0.2, -1, NaN, null, undefined, false, [10, 5])).toEqual(
      '0.30000000000000004|-1|NaN|||false|[10,5]'.split('|'),
    );
    expect(toCsv([['a;b', 1], [2]])).toBe('\ufeff"a;b",1\r\n2\r\n');
  });

  it('has no cell that a spreadsheet would run', () => {
    const formulas = ['=1+1', '+A1', '-A1', '@SUM(A1)', '\t=1'];
    expect(readBack(...formulas)).toEqual(formulas.map((text) => `'${text}`));
  });
});

describe('curves', () => {
  it("share a chart by measure, with the objective's first, then losses, and times last", () => {
    const keys = ['epoch_seconds', 'val_loss', 'auc', 'val_f1', 'train/loss', 'sampling_seconds', 'value'];
    expect(groupMetrics(keys, 'val_f1')).toEqual([
      ['f1', ['val_f1']],
      ['loss', ['train/loss', 'val_loss']],
      ['auc', ['auc']],
      ['value', ['value']],
      ['seconds', ['epoch_seconds', 'sampling_seconds']],
    ]);
  });

  it('are smoothed as by pandas, and keep their gaps', () => {
    // Series([4, 1, None, 8, 2]).ewm(alpha=0.4, ignore_na=True).mean()
    const expected = [4.0, 2.125, null, 5.122449, 3.6875];
    const rounded = smoothed([4, 1, null, 8, 2], 0.6).map((value) => value && Number(value.toFixed(6)));
    expect(rounded).toEqual(expected);
    expect(smoothed([4, null, 1], 0)).toEqual([4, null, 1]);
  });
});

it('chooses columns by the values that differ, and by absence only if none does', () => {
  const rows = [{ heads: 2, only: 1, lr: 1 }, { heads: 4, lr: 1 }, { lr: 2 }];
  expect(tellingKeys(rows)).toEqual(['lr', 'heads']);
  expect(tellingKeys([{ only: 1, lr: 1 }, { lr: 1 }])).toEqual(['only']);
});
