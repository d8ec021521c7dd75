import { buffer } from 'node:stream/consumers';
import { crc32, gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import sharp from 'sharp';
import { pack } from 'tar-stream';
import { describe, expect, it } from 'vitest';
import { type Files, lines, range, read, refusal } from '../testing/files.ts';

const picture = (values, width, height) =>
  sharp(Buffer.from(values), { raw: { width, height, channels: values.length / width / height } });
const plain = (background, width = 3, height = 2) =>
  sharp({ create: { width, height, channels: 3, background } });
const grey = (values, width = 3, height = 2) => picture(values, width, height).toColourspace('b-w');

const COLOURED = await picture(range(18), 3, 2).png().toBuffer();
const PLANES = [0, 1, 2].flatMap((channel) => range(6).map((pixel) => 3 * pixel + channel));
const GREYS = [0, 50, 100, 150, 200, 255];

/** Four images in each folder. */
const folders = (...names: string[]): Files =>
  Object.fromEntries(names.flatMap((name) => range(4).map((i) => [`${name}/${i}.png`, COLOURED])));
const PETS = folders('cat', 'dog');
const fourOf = (...labels) => labels.flatMap((label) => Array(4).fill(label));

async function tarOf(files: Files) {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) tar.entry({ name }, Buffer.from(content));
  tar.finalize();
  return buffer(tar);
}

describe('folders of images', () => {
  it('give classes, ids and channel-first bytes', async () => {
    const { ids, labels, features, dataset, summary } = await read(PETS);
    expect([ids[5], labels, features[5]]).toEqual(['dog/1.png', fourOf('cat', 'dog'), PLANES]);
    expect(dataset.features).toMatchObject({ scale: 1 / 255 });
    expect(summary).toMatchObject({ image: { height: 2, width: 3, channels: 3 }, split: { origin: 'made' } });
  });

  it.each([
    ['test/cat test/dog train/cat train/dog', 'cat dog cat dog', /^t{8}[rv]{8}$/],
    ['Test/cat Train/cat Train/dog valid/dog', 'cat cat dog dog', /^t{4}r{8}v{4}$/],
    [
      'seg_test/seg_test/a seg_test/seg_test/b seg_train/seg_train/a seg_train/seg_train/b',
      'a b a b',
      /^t{8}[rv]{8}$/,
    ],
    ['cat/test cat/train dog/test dog/train', 'cat cat dog dog', /^(t{4}[rv]{4}){2}$/],
    ['bus car train', 'bus car train', /^[rvt]{12}$/],
    ['bus/day car/day train/day train/night', 'bus car train train', /^[rvt]{16}$/],
    ['data/pets/cat data/pets/dog/old', 'cat dog', /^[rvt]{8}$/],
    ['test/images train/cat train/dog', '- cat dog', /^-{4}[rvt]{8}$/],
    ['猫 Über', 'Über 猫', /^[rvt]{8}$/],
  ])('in %s', async (names, classes, split) => {
    const { ids, labels, splits } = await read(folders(...names.split(' ')));
    const order = range(ids.length).sort((a, b) => (ids[a] < ids[b] ? -1 : 1));
    expect(order.map((row) => labels[row] ?? '-')).toEqual(fourOf(...classes.split(' ')));
    expect(order.map((row) => splits[0][row]).join('')).toMatch(split);
  });

  it('read alike in zip and tar, and among what file managers leave', async () => {
    const littered = {
      ...folders('pets/cat', 'pets/dog'),
      'pets/cat/.DS_Store': 'x',
      'pets/cat/._0.png': 'x',
      'pets/dog/Thumbs.db': 'x',
      'pets/dog/.ipynb_checkpoints/0-checkpoint.png': COLOURED,
      '__MACOSX/pets/cat/._0.png': 'x',
    };
    const zip = zipSync(
      Object.fromEntries(Object.entries(littered).map(([name, bytes]) => [name, Buffer.from(bytes)])),
    );
    const tar = await tarOf(littered);
    const { dataset } = await read(PETS);
    for (const files of [littered, { 'pets.zip': zip }, { 'pets.tar': tar }, { 'pets.tgz': gzipSync(tar) }])
      expect((await read(files)).dataset).toEqual(dataset);
  });

  it('say what they leave out', async () => {
    const { ids, notes } = await read({ ...PETS, 'cover.png': COLOURED, 'cat/notes.txt': 'soft' });
    expect(ids).toHaveLength(8);
    expect(notes).toMatch(/Left out.*cat\/notes.txt.*cover.png/);
  });

  it('are unlabelled without classes', async () => {
    const { labels, ids, notes } = await read(folders('photos'));
    expect([labels, ids.length]).toEqual([undefined, 4]);
    expect(notes).toContain('no labels');
  });

  it('do not hide a table that comes with figures, unless --kind says so', async () => {
    const files = { ...folders('plots'), 'edges.csv': lines('source,target', 5, (i) => `${i},${i + 1}`) };
    expect((await read(files)).dataset.kind).toBe('graph');
    expect((await read(files, { kind: 'images' })).ids).toHaveLength(4);
  });
});

describe('image files', () => {
  const pixelsOf = async (image, name = 'a.png', options = {}) => {
    const bytes = await image.toBuffer();
    return (await read({ [name]: bytes, [`second ${name}`]: bytes }, options)).features[0];
  };
  const SEE_THROUGH = [10, 20, 30, 255, 10, 20, 30, 0];

  it.each([
    ['grey', grey(GREYS).png(), {}, GREYS],
    ['grey, as colour', grey(GREYS).png(), { channels: 3 }, [...GREYS, ...GREYS, ...GREYS]],
    ['grey, with alpha added', grey([7], 1, 1).png(), { channels: 4 }, [7, 7, 7, 255]],
    ['grey with alpha', grey([9, 255, 9, 0], 2, 1).png(), {}, [9, 255]],
    ['colour, as grey', plain('#646464').png(), { channels: 1 }, Array(6).fill(100)],
    ['a palette', picture([255, 0, 0, 0, 0, 255], 2, 1).png({ palette: true }), {}, [255, 0, 0, 0, 0, 255]],
    ['alpha', picture(SEE_THROUGH, 2, 1).png(), {}, [10, 255, 20, 255, 30, 255]],
    ['alpha, kept', picture(SEE_THROUGH, 2, 1).png(), { channels: 4 }, [10, 10, 20, 20, 30, 30, 255, 0]],
    ['16 bits of grey', grey(GREYS).toColourspace('grey16').png(), {}, GREYS],
    ['16 bits of colour', picture(range(18), 3, 2).toColourspace('rgb16').png(), {}, PLANES],
    [
      '16 bits with alpha',
      picture(SEE_THROUGH, 2, 1).toColourspace('rgb16').png(),
      {},
      [10, 255, 20, 255, 30, 255],
    ],
    [
      'an EXIF turn',
      grey(GREYS).withMetadata({ orientation: 6 }).png(),
      { channels: 1 },
      [150, 0, 200, 50, 255, 100],
    ],
  ])('with %s', async (_what, image, options, pixels) => {
    expect(await pixelsOf(image, 'a.png', options)).toEqual(pixels);
  });

  it.each([
    ['a.JPG', (image) => image.jpeg({ quality: 100 })],
    ['cmyk.jpeg', (image) => image.toColourspace('cmyk').jpeg({ quality: 100 })],
    ['a.webp', (image) => image.webp({ lossless: true })],
    ['a.gif', (image) => image.gif()],
    ['a.tif', (image) => image.tiff({ compression: 'lzw' })],
    ['really-jpeg.png', (image) => image.jpeg({ quality: 100 })],
  ])('named %s', async (name, encode) => {
    const pixels = await pixelsOf(encode(plain('#b47850', 1, 1)), name);
    const errors = [180, 120, 80].map((value, channel) => Math.abs(pixels[channel] - value));
    expect(Math.max(...errors)).toBeLessThanOrEqual(name.startsWith('cmyk') ? 10 : 2);
  });

  it('of a camera held upright have its height and width', async () => {
    const turned = await plain('red', 2, 3).withMetadata({ orientation: 8 }).jpeg().toBuffer();
    expect((await read({ ...PETS, 'dog/up.jpg': turned })).summary.image).toMatchObject({
      height: 2,
      width: 3,
    });
  });

  it('of mixed sizes and colours get one shape, which the flags choose', async () => {
    const files = { ...PETS, 'dog/z.png': await grey(Array(35).fill(80), 5, 7).png().toBuffer() };
    const guessed = await read(files);
    expect(guessed.summary.image).toEqual({ height: 64, width: 64, channels: 3 });
    expect(guessed.notes).toMatch(/2 sizes are stretched to 64 x 64.*--image-size[^]*1 image in grey/);
    const { summary, features } = await read(files, { imageSize: '4x5', channels: 1 });
    expect([summary.image, features[8]]).toEqual([{ height: 4, width: 5, channels: 1 }, Array(20).fill(80)]);
  });

  it('that are damaged are named', async () => {
    const busy = picture(
      range(30_000).map((i) => (i * i) % 251),
      100,
      100,
    );
    const cut = async (image) => (await image.toBuffer()).subarray(0, -600);
    const damaged = [
      '',
      '<html>Not found</html>',
      await cut(busy.clone().png()),
      await cut(busy.clone().jpeg()),
    ];
    for (const content of damaged)
      expect(await refusal({ ...PETS, 'dog/bad.jpg': content })).toMatch(
        /^dog\/bad.jpg is damaged.*remove it/,
      );
  });

  it('in another format are refused with the remedy', async () => {
    const drawing = '<svg xmlns="http://www.w3.org/2000/svg" width="3" height="2"/>';
    expect(await refusal({ ...PETS, 'dog/a.bmp': 'BM' })).toMatch(/dog\/a.bmp.*Convert it to PNG/);
    expect(await refusal({ ...PETS, 'dog/a.png': drawing })).toMatch(/dog\/a.png.*svg.*Convert it to PNG/);
  });

  it('of floats are refused, and not rounded to black', async () => {
    const floats = await grey(GREYS).tiff({ compression: 'lzw', predictor: 'float' }).toBuffer();
    expect(await refusal({ ...PETS, 'dog/a.tif': floats })).toMatch(/dog\/a.tif .* type float.*\.npy/);
  });

  it('that are too large are refused by their headers', async () => {
    // Only the header is changed, so decoding it would end in another error.
    const claiming = (side) => {
      const bytes = Buffer.from(COLOURED);
      for (const offset of [16, 20]) bytes.writeUInt32BE(side, offset);
      bytes.writeUInt32BE(crc32(bytes.subarray(12, 29)), 29);
      return bytes;
    };
    expect(await refusal({ ...PETS, 'dog/big.png': claiming(60_000) })).toContain(
      'dog/big.png has 3,600,000,000 pixels',
    );
    const many = Object.fromEntries(Object.keys(PETS).map((name) => [name, claiming(9000)]));
    expect(await refusal(many)).toMatch(/8 images of 9000 x 9000.*--image-size/);
    expect(await refusal(PETS, { imageSize: 9999 })).toContain('the limit is');
  });
});
