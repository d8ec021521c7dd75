import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { LIMITS } from '../limits.ts';
import { tarOf, zipOf } from '../testing/archives.ts';
import { fixture, PAPERS, range, read, readEvents, refusal } from '../testing/files.ts';

const EDGES = 'src,dst\na,b\nb,c\n';
const PACKERS = {
  'a.zip': zipOf,
  'stored.zip': (files) => zipOf(files, 0),
  'a.tar': tarOf,
  'a.tgz': async (files) => gzipSync(await tarOf(files)),
  'nested.zip': async (files) => zipOf({ 'inner.tar.gz': gzipSync(await tarOf(files)) }),
};

describe.each(Object.entries(PACKERS))('%s', (name, pack) => {
  it('reads like the folder that it holds, through wrappers and litter', async () => {
    const wrapped = Object.entries(PAPERS).map(([path, content]) => [`./data/v1/${path}`, content]);
    const files = { ...Object.fromEntries(wrapped), '__MACOSX/._paper.csv': '\0', 'data/.DS_Store': '\0' };
    expect((await read({ [name]: await pack(files) })).dataset).toEqual((await read(PAPERS)).dataset);
  });

  it('reads a lone file of any name, even gzipped or outside the archive', async () => {
    const packed = await pack({ '../../net': gzipSync(EDGES) });
    expect((await read({ [name]: packed })).edges).toEqual(['a>b', 'b>c']);
  });

  it('names the file, line and value of a bad row', async () => {
    const packed = await pack({ 'e.csv': `${EDGES}d\n` });
    expect(await refusal({ [name]: packed })).toContain('e.csv, line 4: "d" has 1 cell');
  });

  it('is refused if it is cut short', async () => {
    const packed = await pack({
      'e.csv':
        EDGES +
        range(3000)
          .map((i) => `${i},${i * i}\n`)
          .join(''),
    });
    expect(await refusal({ [name]: packed.subarray(0, packed.length >> 1) })).toContain('cut short');
  });
});

it('reads tar.bz2 as Python writes it', async () => {
  expect((await read({ 'net.tar.bz2': fixture('edges.tar.bz2') })).edges).toEqual(['a>b', 'b>c']);
});

it("reads TGB's download, and names the pickles that it leaves", async () => {
  const header = 'user_id,item_id,timestamp,state_label,comma_separated_list_of_features';
  const { events, eventFeatures, notes } = await readEvents({
    'tgbl-wiki-v2.zip': zipOf({
      'tgbl-wiki_edgelist_v2.csv': `${header}\n0,0,0.0,0,0.5,1\n1,0,36.0,0,2,3\n`,
      'tgbl-wiki_val_ns_v2.pkl': Buffer.from('80047d942e', 'hex'),
    }),
  });
  expect([events, eventFeatures.flat()]).toEqual([
    ['0>0@0', '1>0@36'],
    [0.5, 1, 2, 3],
  ]);
  expect(notes).toContain('Ignored in the folder: tgbl-wiki_val_ns_v2.pkl');
});

/** The files are tiny and only declare their sizes, so a refusal that waited for the data would be another one. */
function zipDeclaring(sizes) {
  const bytes = zipOf(Object.fromEntries(sizes.map((_, i) => [`${i}.csv`, EDGES])));
  let at = 0;
  for (const size of sizes) bytes.writeUInt32LE(size, (at = bytes.indexOf('PK\x01\x02', at + 1)) + 24);
  return bytes;
}

async function tarDeclaring(size) {
  const bytes = await tarOf({ 'e.csv': EDGES });
  bytes.write(size.toString(8).padStart(11, '0'), 124);
  bytes.fill(' ', 148, 156);
  const checksum = bytes.subarray(0, 512).reduce((sum, byte) => sum + byte, 0);
  bytes.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148);
  return bytes;
}

function zipListing(count) {
  const [record, locator, end] = [Buffer.alloc(56), Buffer.alloc(20), Buffer.alloc(22)];
  record.write('PK\x06\x06');
  record.writeUInt32LE(count, 32);
  locator.write('PK\x06\x07');
  locator.writeUInt32LE(4, 8);
  end.write('PK\x05\x06');
  return Buffer.concat([Buffer.from('PK\x03\x04'), record, locator, end]);
}

const repeated = (bytes, times) => Buffer.concat(range(times).fill(bytes));
const GROWTH = 'unpacks to more than the limit of 500 times its size';

it.each([
  ['a zip by its size', () => zipDeclaring([3e9, 3e9]), 'has 6,000,000,000 bytes, unpacked; the limit'],
  ['a tar by its size', () => tarDeclaring(LIMITS.archiveBytes.most + 1), 'has 4,000,000,001 bytes'],
  ['a zip by its files', () => zipListing(LIMITS.files.most + 1), 'has 1,000,001 files'],
  ['a zip by its growth', () => zipDeclaring([2e8]), GROWTH],
  ['a tar by its growth', async () => gzipSync(await tarDeclaring(2e8)), GROWTH],
  [
    'endless padding',
    async () =>
      Buffer.concat([gzipSync(await tarOf({ e: EDGES })), repeated(gzipSync(Buffer.alloc(1e6)), 900)]),
    GROWTH,
  ],
  ['a zip that declares too little', () => zipDeclaring([5]), 'cut short or damaged'],
  ['three levels', () => zipOf({ b: zipOf({ c: zipOf({ e: EDGES }) }) }), '3 archives inside each other'],
  ['one path twice', () => zipOf({ 'e.csv': EDGES, './e.csv': EDGES }), 'holds "e.csv" twice'],
  ['a flipped byte', () => zipOf({ 'e.csv': EDGES }, 0).fill('x', 43, 44), 'wrong checksum'],
  ['xz', () => Buffer.from('fd377a585a000004', 'hex'), 'is packed by xz. Unpack it'],
])('refuses %s', async (_, make, message) => {
  expect(await refusal({ download: await make() })).toContain(message);
});

it.each([
  ['book.xlsx', zipOf({ 'xl/workbook.xml': '<a/>' }), 'a spreadsheet'],
  ['book.xls', Buffer.from('d0cf11e0a1b11ae100', 'hex'), 'a spreadsheet'],
  ['frame', 'ARROW1\0\0', 'a Feather file'],
  ['frame.pkl', Buffer.from('80047d942e', 'hex'), 'a pickle'],
])('says what %s is', async (name, content, format) => {
  expect(await refusal({ [name]: content })).toBe(
    `${name} is ${format}, which is not read. Save its table as CSV.`,
  );
});
