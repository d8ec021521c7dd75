import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { lines, read, refusal } from '../testing/files.ts';

const CLEAN = 'src,dst\n10,20\n20,300\n300,10\n';
const EDGES = ['10>20', '20>300', '300>10'];

describe('an edge list', () => {
  it.each(
    Object.entries({
      'a header': CLEAN,
      'no header': '10,20\n20,300\n300,10\n',
      'no last line end': CLEAN.trimEnd(),
      gzip: gzipSync(CLEAN),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      'a byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
      'UTF-16 without a mark': iconv.encode(CLEAN, 'utf-16be'),
      'UTF-32': iconv.encode(CLEAN, 'utf-32le', { addBOM: true }),
      semicolons: CLEAN.replaceAll(',', ';'),
      pipes: CLEAN.replaceAll(',', '|'),
      "Excel's hint": `sep=;\n${CLEAN.replaceAll(',', ';')}`,
      quotes: CLEAN.replace(/\w+/g, '"$&"'),
      padding: CLEAN.replaceAll(',', ' , '),
      'aligned columns': '  10   20\n  20\t300 \n 300   10\n',
      'a last delimiter': CLEAN.replaceAll('\n', ',\n'),
      'empty rows': `\n${CLEAN.replaceAll('\n', '\n\n,\n')}`,
      'a title': `Citations in 2020\n\n${CLEAN}`,
      'a repeated header': 'src,dst\n10,20\nsrc,dst\n20,300\n300,10\n',
      'the target first': 'Target,Source\n20,10\n300,20\n10,300\n',
      "SNAP's comments": '# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n10\t20\n20\t300\n300\t10\n',
      "KONECT's comments": '% sym unweighted\n% 3 3 3\n10 20 \n20 300 \n300 10 \n',
      'comments between rows': '10 20\n# more\n20 300\n  # indented\n300 10\n',
      'comments after rows': '10 20 # the first\n20 300\n300 10\t# 3\n',
      weights: '10 20 0.5\n20 300 1e-3\n300 10 2\n',
      'weights with decimal commas': '10 20 0,5\n20 300 1,5\n300 10 2,5\n',
      "networkx's attributes": "10 20 {'weight': 4, 'c': 'r'}\n20 300 {}\n300 10 {'weight': 1, 'c': 'b'}\n",
      "pandas' index": ',0,1\n0,10,20\n1,20,300\n2,300,10\n',
      "pandas' floats": CLEAN.replace(/\d+/g, '$&.0'),
      "numpy.savetxt's floats": CLEAN.replace(/\d+/g, (id) =>
        Number(id).toExponential(18).replace('+', '+0'),
      ),
      "R's round numbers": 'src,dst\n10,20\n20,3e+02\n3e+02,10\n',
    }),
  )('reads the same with %s', async (_, content) => {
    expect(await read({ 'graph.txt': content })).toMatchObject({ ids: ['10', '20', '300'], edges: EDGES });
  });

  it('keeps loops and repeats in their order, and counts them', async () => {
    const { edges, summary, dataset } = await read({ 'e.csv': '1,0\n0,1\n1,1\n1,0\n2,2\n' });
    expect(edges).toEqual(['1>0', '0>1', '1>1', '1>0', '2>2']);
    expect(dataset.ids).toBe('row-numbers');
    expect(summary).toMatchObject({ nodes: 3, edges: 5, selfLoops: 2, duplicateEdges: 1, symmetric: true });
    expect((await read({ 'e.csv': CLEAN })).summary.symmetric).toBe(false);
  });

  it.each([
    ['-7', '3'],
    ['5', '4000000000'],
    ['1234567890123456788', '1234567890123456789'],
    ['007', '7'],
    ['1704.001', '1704.0010'],
    ['NA', 'US'],
    ['Ada, Countess', 'Zoë'],
    ['__proto__', '模型'],
    ['Flat # 4', 'http://a.org/#x'],
  ])('keeps the ids %s and %s as written', async (a, b) => {
    const cell = (id) => (id.includes(',') ? `"${id}"` : id);
    const { ids, edges } = await read({ 'e.csv': `src,dst\n${cell(b)},${cell(a)}\n${cell(a)},${cell(b)}\n` });
    expect(ids).toEqual([a, b]);
    expect(edges).toEqual([`${b}>${a}`, `${a}>${b}`]);
  });

  it('reads names without a header', async () => {
    expect((await read({ 'e.txt': 'ada bob\nbob cy\n' })).edges).toEqual(['ada>bob', 'bob>cy']);
  });

  it('takes both Unicode spellings of a name as one node', async () => {
    const { edges, ids } = await read({ 'e.csv': 'src,dst\nZo\u00eb,Al\nAl,Zoe\u0308\n' });
    expect(ids).toEqual(['Al', 'Zoë']);
    expect(edges).toEqual(['Zoë>Al', 'Al>Zoë']);
  });

  it.each([
    ['src,dst,weight\n1,2,0.5\n', /weights from "weight"/],
    ['1,2,7\n2,3,5\n', /The graph is static. If column 3 holds times, --time-column 3/],
    ['head,relation,tail\na,knows,b\nb,likes,a\n', /The types in e.csv, "relation", are not kept/],
    ['user,item\n0,0\n0,1\n', /in "user" and in "item" are different nodes/],
    ['src,dst\nAda,ADA\n', /"ADA" and "Ada" are different nodes/],
  ])('says what it makes of %j', async (text, note) => {
    expect((await read({ 'e.csv': text })).notes).toMatch(note);
  });

  it.each([
    ['ada,bob\ncy,dan\n', /line 1: "ada,bob".*--header/, { header: 'no' }, 'ada>bob'],
    [lines('n/k,1', 6, (i) => `${i},9`), /line 1: "n\/k,1".*--header/, { header: 'yes' }, '0>9'],
    ['3 4\n0 1\n1 2\n2 0\n0 2\n', /line 1: "3 4" may count.*--header/, { header: 'yes' }, '0>1'],
    ['src,dst\n#rust,#go\nc,d\n', /line 2: "#rust,#go".*--comments/, { comments: 'no' }, '#rust>#go'],
    ['src,dst\n1,x\n2,3\n4,5\n', /line 2: the id "x".*--ids text/, { ids: 'text' }, '1>x'],
    ['src,dst\n1.23457E+15,2\n', /line 2.*lost digits/, { ids: 'text' }, '1.23457E+15>2'],
    [
      'ada knows bob\nbob likes ada\n',
      /--source-column/,
      { sourceColumn: '1', targetColumn: '3' },
      'ada>bob',
    ],
    ['1700000000 1 2\n1700000009 2 3\n', /--source-column/, { sourceColumn: '2', targetColumn: '3' }, '1>2'],
  ])('asks about an ambiguous file, and takes the answer (%#)', async (content, question, answer, edge) => {
    expect(await refusal({ 'e.csv': content })).toMatch(question);
    expect((await read({ 'e.csv': content }, answer)).edges[0]).toBe(edge);
  });

  it.each([
    ['', /e.csv has no rows/],
    ['src,dst\n', /a header but no edges/],
    ['src,dst\n1,2\n3', /e.csv, line 3: "3" has 1 cell.*cut short/],
    ['src,dst\n1,2\n\n3,', /e.csv, line 4: the id "" in "dst" is empty/],
    ['src,dst\n1,2\n"3,4\n5,6\n', /line 3: a quote is never closed/],
    ['src,dst\n1,2\n3,\0\n', /line 3: a zero byte/],
    ['0 1 x\n1 2\n2 0\n', /line 2: "1 2" has 2 cells/],
    ['0,1,1\n1,0,0\n1,0,0\n', /not clear whether its rows are edges/],
    [gzipSync(CLEAN).subarray(0, 25), /cut short/],
    ['version https://git-lfs.github.com/spec/v1\nsize 12\n', /Git LFS pointer/],
    ['1::1193::5::978300760\n1::661::3::978302109\n', /line 1.*looks like a table with "::"/],
    ['*Vertices 2\n*Edges\n1 2\n', /looks like Pajek/],
    ['c by hand\np edge 2 1\ne 1 2\n', /line 2.*looks like DIMACS/],
    ['graph [\n node [\n', /looks like GML/],
    ['digraph G {\na -> b\n}\n', /looks like DOT/],
    ['@relation iris\n', /looks like ARFF/],
    ['1 1:0.5 3:1\n0 2:1 3:2\n', /looks like LIBSVM/],
  ])('refuses a faulty or foreign file (%#)', async (content, message) => {
    expect(await refusal({ 'e.csv': content })).toMatch(message);
  });
});
