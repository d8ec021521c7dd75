import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { messageOf, range, read, refusal } from '../testing/files.ts';
import { readDelimited } from './delimited.ts';

/** Enough to tell the layout from, so that what follows comes in blocks of its own. */
const HEAD_ROWS = 600;
const HEAD = `source,target\r\n${`${'a'.repeat(900)},b\r\n`.repeat(HEAD_ROWS)}`;

function readInPieces(tail, encoding, size, options = {}) {
  const [head, rest] = [iconv.encode(HEAD, encoding, { addBOM: true }), iconv.encode(tail, encoding)];
  const pieces = range(Math.ceil(rest.length / size)).map((i) => rest.subarray(i * size, (i + 1) * size));
  return readDelimited({ name: 'e', chunks: () => [head, ...pieces] }, options);
}

describe.each(['utf-8', 'utf-16le', 'utf-16be'])('%s that arrives in pieces', (encoding) => {
  it.each([1, 3, 7])('of %i bytes keeps its cells and lines', async (size) => {
    const tail = '"two\r\n\r\nlines","say ""hi"", 😀"\r\n\r\n# note\r\nZoë,"模\r\n型"\rc,d';
    const table = await readInPieces(tail, encoding, size);
    expect(table.columns.map((column) => column.texts().slice(HEAD_ROWS))).toEqual([
      ['two\n\nlines', 'Zoë', 'c'],
      ['say "hi", 😀', '模\n型', 'd'],
    ]);
    expect(table.place(HEAD_ROWS + 2)).toBe(`e, line ${HEAD_ROWS + 9}`);
  });

  it.each([
    ['c,d\r\n\r\ne\r\n', 'line 604: "e" has 1 cell'],
    ['c,d\r\n"e,f\r\ng,h\r\n', 'line 603: a quote is never closed'],
  ])('reports the line of %j', async (tail, message) => {
    expect(await messageOf(readInPieces(tail, encoding, 1))).toContain(message);
  });
});

it('keeps the spelling of numbers when a later block has a word in their column', async () => {
  const chunks = () =>
    [`a,b\n${`1.50,${'x'.repeat(900)}\n`.repeat(HEAD_ROWS)}`, 'n/k,y\n'].map((text) => Buffer.from(text));
  const { columns } = await readDelimited({ name: 'e', chunks }, {});
  expect([...new Set(columns[0].texts())]).toEqual(['1.50', 'n/k']);
});

it('tells apart names of any length that differ in one place', async () => {
  const name = fc.tuple(fc.nat(16), fc.constantFrom('a', 'b', 'é'), fc.nat(6));
  const property = fc.asyncProperty(
    fc.array(name, { minLength: 1, maxLength: 400, size: 'max' }),
    async (parts) => {
      const names = parts.map(([before, letter, after]) => 'a'.repeat(before) + letter + 'a'.repeat(after));
      const chunks = () => [Buffer.from(`id\n${names.join('\n')}`)];
      const [{ coded, texts }] = (await readDelimited({ name: 'e', chunks }, { header: 'yes' })).columns;
      expect([texts(), coded.words.texts()]).toEqual([names, [...new Set(names)]]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

describe('a code page', () => {
  const edgesIn = (encoding, a, b) => ({ 'e.csv': iconv.encode(`src,dst\n${a},${b}\n`, encoding) });

  it.each([
    ['windows-1252', 'José', 'Müller'],
    ['windows-1250', 'Łukasz Wałęsa', 'Dvořák'],
    ['windows-1251', 'Москва', 'Иванов'],
    ['koi8-r', 'Москва', 'Иванов'],
    ['windows-1253', 'Αθήνα', 'Παπαδόπουλος'],
    ['gbk', '北京大学', '王小明'],
    ['shift_jis', '東京都', '山田さくら'],
    ['euc-kr', '서울 김민준', '부산 이지현'],
  ])('%s is guessed, and named', async (encoding, a, b) => {
    const { edges, notes } = await read(edgesIn(encoding, a, b));
    expect(edges).toEqual([`${a}>${b}`]);
    expect(notes).toContain(`Read e.csv as ${encoding}`);
  });

  it('is noticed after a long start in ASCII', async () => {
    const text = iconv.encode(`${HEAD}${HEAD}José,Müller\r\n`, 'windows-1252');
    expect((await read({ 'e.csv': text })).edges.at(-1)).toBe('José>Müller');
  });

  it('is asked about if two fit, but only if it matters', async () => {
    const files = edgesIn('windows-1251', 'Ли', 'b');
    expect(await refusal(files)).toMatch(
      /e.csv, line 2: .*may read ".*" or ".*". Pass --encoding \S+ or --encoding/,
    );
    expect((await read(files, { encoding: 'windows-1251' })).edges).toEqual(['Ли>b']);
    const unused = iconv.encode('src,dst,remark\na,b,Ли\n', 'windows-1251');
    expect((await read({ 'e.csv': unused })).edges).toEqual(['a>b']);
  });

  it('is not guessed for UTF-8 with a line in something else', async () => {
    const mixed = Buffer.concat([Buffer.from('src,dst\nZoë,a\n'), Buffer.from('José,a\n', 'latin1')]);
    expect(await refusal({ 'e.csv': mixed })).toMatch(/line 3: .* is not UTF-8.*--encoding/);
  });
});

it.each([
  [
    'over several lines',
    'label,"the\nnote"\na,"one ""1""\nok"\nb,"two\n\nok"\na,"three\nok"\n',
    ['one "1"\nok', 'two\n\nok', 'three\nok'],
  ],
  ['with bare quotes between tabs', 'label\tnote\na\t"so" it goes\nb\tplain\n', ['"so" it goes', 'plain']],
])('reads a last column of text %s', async (_, text, cells) => {
  const { columns } = await readDelimited({ name: 't', chunks: () => [Buffer.from(text)] }, {});
  expect(columns[1].texts()).toEqual(cells);
});
