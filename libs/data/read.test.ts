import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { describeSummary, READ_OPTIONS, readDataset } from './index.ts';
import { LIMITS } from './limits.ts';
import { fixture, folderOf, lines, messageOf, npz, pathOf, read, refusal } from './testing/files.ts';

const EDGES = { 'e.csv': 'src,dst\n0,1\n' };

describe('readDataset', () => {
  it('names a wrong path', async () => {
    const path = join(folderOf(), 'corra');
    expect(await messageOf(readDataset(path))).toContain(`${path} does not exist`);
  });

  it('lists the known forms for anything else', async () => {
    expect(await refusal({})).toMatch(/it holds nothing. Give one of these: .*IDX.*npz.*edge list/);
    expect(await refusal({ 'a.docx': npz({ a: [1] }) })).toContain('it holds a.docx');
  });

  it('refuses a bad option, and names one without effect', async () => {
    expect(await refusal(EDGES, { splitSeed: '-1' })).toMatch(/--split-seed cannot be "-1"/);
    expect(await refusal(EDGES, { seed: 1 })).toMatch(/"seed" is not a read option/);
    expect((await read(EDGES, { featureRows: 'id' })).notes).toMatch(/Without effect.*--feature-rows/);
  });

  it("keeps a file's text from steering the terminal", async () => {
    const message = await refusal({ 'e\x1b.csv': 'src,dst\n0,1\n\x1b[2J\n' });
    expect(message).toContain('e\\u{1b}.csv, line 3: "\\u{1b}[2J"');
  });

  it('describes what it understood', async () => {
    const { summary } = await read({ 'ring.npz': fixture('ring.npz') });
    expect(describeSummary('graph', summary).slice(0, 4)).toEqual([
      'Graph: 6 nodes, 6 edges, 21 features, 2 classes',
      'Edges: not all listed in both directions, 0 self-loops, 0 duplicates',
      'Split: 4 train, 1 val, 1 test (made at import)',
      'Note: Not used in ring.npz: "metadata".',
    ]);
  });

  it('has every option and limit in its manual', () => {
    const docs = new URL('../../docs/', import.meta.url);
    const pages = readdirSync(docs).filter((name) => name.endsWith('.md'));
    const manual = pages.map((name) => readFileSync(new URL(name, docs), 'utf8')).join('\n');
    const terms = [
      ...READ_OPTIONS.map(({ flag }) => `\`${flag}`),
      ...Object.values(LIMITS).map(({ most }) => ` ${most.toLocaleString('en-US')} `),
    ];
    expect(terms.filter((term) => !manual.includes(term))).toEqual([]);
  });
});

describe('limits', () => {
  it('refuse a large file by its size', async () => {
    const path = pathOf(EDGES);
    truncateSync(path, LIMITS.tableBytes.most + 1);
    expect(await messageOf(readDataset(path))).toMatch(
      /has 20,000,000,001 bytes.*the limit is 20,000,000,000/,
    );
    const whole = pathOf({ 'e.parquet': 'PAR1' });
    truncateSync(whole, LIMITS.fileBytes.most + 1);
    expect(await messageOf(readDataset(whole))).toMatch(
      /has 2,000,000,001 bytes.*the limit is 2,000,000,000/,
    );
  });

  it('refuse gzip by the size that it declares', async () => {
    const bytes = gzipSync(Buffer.alloc(3_000_000, '0 1\n'), { level: 0 });
    bytes.writeUInt32LE(LIMITS.fileBytes.most + 1, bytes.length - 4);
    expect(await refusal({ 'e.parquet.gz': bytes })).toContain('unpacks to more than the limit');
  });

  it('refuse an archive by the size that it declares', async () => {
    const bytes = npz({ edges: [[0, 1]] }, 0);
    bytes.writeUInt32LE(LIMITS.fileBytes.most + 1, bytes.indexOf('PK\x01\x02') + 24);
    expect(await refusal({ 'g.npz': bytes })).toContain('g.npz has 2,000,000,001 bytes, unpacked');
  });

  it.each([
    [
      'a line',
      () => ({ 'e.csv': `0,1\n${'7'.repeat(4_000_001)}` }),
      /line 2 has more than the limit of 4,000,000 bytes/,
    ],
    ['columns', () => ({ 't.csv': `${'1,'.repeat(100_000)}1` }), /100,001 columns/],
    [
      'a quoted cell',
      () => ({ 'e.csv': `src,dst\n"0,1\n${`${'7'.repeat(9999)},1\n`.repeat(500)}` }),
      /line 2: a quote is never closed/,
    ],
    [
      'nodes',
      () => ({ 'g.npz': npz({ row: [0], col: [0], data: [1], shape: [2e9, 2e9] }) }),
      /2,000,000,000 nodes/,
    ],
    [
      'features',
      () => ({ ...EDGES, 'x.npz': npz({ row: [0], col: [0], data: [1], shape: [2, 2e9] }) }),
      /2,000,000,000 features/,
    ],
    ['classes', () => ({ 't.csv': lines('f,label', 100_001, (i) => `1,${i}`) }), /100,001 classes/],
  ])('hold for %s', async (_, files, message) => {
    expect(await refusal(files())).toMatch(message);
  });
});
