/** Image files, in a folder for each class. */
import { SPLIT_CODES } from '../dataset.ts';
import { counted, DataError, listOf } from '../errors.ts';
import { CONVERT, decodeImages } from '../images/decode.ts';
import { placeImages } from '../images/folders.ts';
import { labelsFromTexts } from '../labels.ts';
import { checkLimit } from '../limits.ts';
import { isArray, isTable, type TreeFile } from '../source.ts';
import type { Reader } from './reader.ts';

const READABLE = /\.(png|jpe?g|jpe|jfif|webp|gif|tiff?)$/i;
const UNREADABLE = /\.(bmp|p[bgpn]m|heic|heif|avif|jp2|jxl)$/i;

const names = (files: readonly TreeFile[]): string => listOf(files.map(({ name }) => name));

export const imageFolder: Reader = {
  form: 'a folder of images for each class',
  async read(source) {
    const { files, options } = source;
    if (options.edgesFile !== undefined || (options.kind ?? 'images') !== 'images') return undefined;
    const tree = source.tree();
    const placed = placeImages(tree.filter(({ path }) => READABLE.test(path) || UNREADABLE.test(path)));
    const hasClasses = placed.some(({ label }) => label !== '');
    const data = files.filter((file) => (isTable(file) || isArray(file)) && !READABLE.test(file.path));
    // Other datasets come with a few figures, and images with a few notes.
    const outnumber = placed.length > (hasClasses ? 4 : Infinity) * data.length || data.length === 0;
    if (placed.length === 0 || (!options.kind && (!outnumber || 3 * placed.length < tree.length)))
      return undefined;

    const images = placed.map(({ file }) => file);
    const unreadable = images.find(({ path }) => UNREADABLE.test(path));
    if (unreadable) throw new DataError(`${unreadable.name} is in a format that is not read. ${CONVERT}`);
    checkLimit('rows', images.length, source.name);
    const notes = [
      `Read ${counted(images.length, 'image')}: ids from their paths; ` +
        (hasClasses ? 'labels from their folders.' : 'no labels, which need a folder for each class.'),
    ];
    const labels = hasClasses
      ? labelsFromTexts(
          placed.map(({ label }) => label),
          {
            name: "the folders' names",
            place: (row) => images[row]!.name,
            unlabelled: options.unlabelled ?? [],
            notes,
          },
        )
      : undefined;
    const features = await decodeImages(images, options, notes);
    const used = new Set(images.map(({ path }) => path));
    const others = tree.filter(({ path }) => !used.has(path));
    if (others.length > 0) notes.push(`Left out, as not an image or in no class: ${names(others)}.`);
    const split = Uint8Array.from(placed, ({ part }) => SPLIT_CODES[part ?? 'none']);
    return {
      dataset: {
        kind: 'table',
        rowCount: images.length,
        ids: images.map(({ path }) => path),
        features,
        ...(labels && { labels }),
        splits: labels && split.some(Boolean) ? [split] : [],
      },
      files: tree,
      options: ['imageSize', 'channels', 'unlabelled'],
      notes,
    };
  },
};
