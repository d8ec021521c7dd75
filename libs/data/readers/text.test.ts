import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { documentAt } from '../documents.ts';
import { lines, range, read, refusal } from '../testing/files.ts';
import { FASTTEXT, IMDB, sentence } from '../testing/graph-samples.ts';

async function readText(files, options?) {
  const view = await read(files, options);
  expect(view.dataset.kind).toBe('text');
  return { ...view, documents: range(view.ids.length).map((row) => documentAt(view.dataset, row).trim()) };
}

const SENTENCES = range(6).map(sentence);
const LABELS = [...'ababab'];

describe('prose', () => {
  it.each([
    [undefined, ['One day, it rained.', 'We stayed in.', 'Then it was over.']],
    ['paragraphs', ['One day, it rained.\nWe stayed in.', 'Then it was over.']],
    ['files', ['One day, it rained.\nWe stayed in.\n\nThen it was over.']],
  ])('is cut by --documents %s', async (documents, expected) => {
    const files = { 'a.txt': 'One day, it rained.\r\nWe stayed in.\r\n\r\nThen it was over.\r\n' };
    expect((await readText(files, documents && { documents })).documents).toEqual(expected);
  });

  it('may be one line, longer than a table may have, without a suffix in a zip', async () => {
    const line = Buffer.from(' anarchism is a term of abuse'.repeat(150_000));
    const { dataset } = await read({ 'text8.zip': zipSync({ text8: line }, { level: 0 }) });
    expect([dataset.rowCount, line.equals(dataset.text)]).toEqual([1, true]);
  });

  it('takes the split from the names, and analogies from their form', async () => {
    const parts = ['train', 'valid', 'test'].map((part) => [
      `ptb.${part}.txt`,
      `${sentence(0)}\n${sentence(1)}\n`,
    ]);
    const { splits, dataset } = await readText({
      ...Object.fromEntries(parts),
      'q.txt': ': family\nboy girl he she\n',
    });
    expect(splits).toEqual(['ttrrvv']);
    expect(dataset.analogies).toEqual([{ name: 'family', questions: [['boy', 'girl', 'he', 'she']] }]);
  });
});

describe('edge lists of names', () => {
  it.each([
    ['the of\nof and\nand the\n', 'the>of'],
    ['example.com. foo.org.\nfoo.org. bar.net.\n', 'example.com.>foo.org.'],
    ['Apple Inc., Sun Inc.\nIntel Corp., Apple Inc.\nSun Inc., Intel Corp.\n', 'Apple Inc.>Sun Inc.'],
    [
      'Bank of America, Bank of the West\nBank of the West, Isle of Man\nIsle of Man, Bank of America\n',
      'Bank of America>Bank of the West',
    ],
    [
      '中华人民共和国教育部 北京航空航天大学\n北京航空航天大学 中国科学技术大学\n',
      '中华人民共和国教育部>北京航空航天大学',
    ],
    [
      'The lord of the rings\tThe way of all flesh\nThe way of all flesh\tA tale of two cities\nA tale of two cities\tThe lord of the rings\n',
      'The lord of the rings>The way of all flesh',
    ],
  ])('are not prose: %j', async (text, edge) => {
    expect((await read({ 'a.txt': text })).edges?.[0]).toBe(edge);
  });

  it('are asked about where nothing recurs', async () => {
    const files = { 'a.txt': 'Apple Inc., Sun Inc.\nIntel Corp., Acme Ltd.\n' };
    expect(await refusal(files)).toMatch(/--kind text for prose, or --delimiter/);
    expect((await readText(files, { kind: 'text' })).documents).toHaveLength(2);
  });
});

describe('labelled text', () => {
  it.each(
    Object.entries({
      'a.txt': FASTTEXT,
      'comma.txt': lines(undefined, 6, (i) => `__label__${LABELS[i]} , ${sentence(i)}`),
      'last.txt': lines(undefined, 6, (i) => `${sentence(i)} __label__${LABELS[i]}`),
      'a.csv': lines('review,sentiment', 6, (i) => `"${sentence(i)}",${LABELS[i]}`),
      'a.jsonl': lines(undefined, 6, (i) => JSON.stringify({ label: LABELS[i], text: sentence(i) })),
      SMSCollection: lines(undefined, 6, (i) => `${LABELS[i]}\t${sentence(i)}`),
    }),
  )('is read from %s', async (name, text) => {
    expect(await readText({ [name]: text })).toMatchObject({ documents: SENTENCES, labels: LABELS });
  });

  it('may be one word after a label', async () => {
    expect((await readText({ 'a.txt': '__label__a good\n__label__b bad\n'.repeat(3) })).labels).toEqual(
      LABELS,
    );
  });

  it('has one label', async () => {
    expect(await refusal({ 'a.txt': `${FASTTEXT}__label__a __label__b So so.\n` })).toMatch(
      /a.txt, line 7: .* several labels/,
    );
  });

  it('asks which of two columns to take, and joins them', async () => {
    const files = {
      'a.csv': lines('label,title,story', 6, (i) => `${LABELS[i]},${sentence(i)},${sentence(i + 6)}`),
    };
    expect(await refusal(files)).toMatch(/Choose with --text-column/);
    expect((await readText(files, { textColumn: 'title,story' })).documents[0]).toBe(
      `${sentence(0)}\n${sentence(6)}`,
    );
  });

  it("reads IMDB's folders, and nothing beside them", async () => {
    const { ids, labels, splits } = await readText(IMDB);
    expect(ids).toEqual(
      Object.keys(IMDB)
        .filter((path) => path.endsWith('_7.txt'))
        .toSorted(),
    );
    expect(labels).toEqual(['neg', 'pos', 'neg', 'pos', undefined].flatMap((label) => [label, label, label]));
    expect(splits[0]).toMatch(/^t{6}[rv]{6}-{3}$/);
  });
});
