/** A file for each document, in a folder for each class, with or without a folder for each part above them. */
import { SPLIT_CODES } from '../dataset.ts';
import { packDocuments } from '../documents.ts';
import { counted, listOf } from '../errors.ts';
import { labelsFromTexts } from '../labels.ts';
import { isArray, isTable, type TreeFile } from '../source.ts';
import { type Part, partIn } from '../splits.ts';
import { allowsProse, readTexts } from '../text/files.ts';
import { areDocuments, isNamedLikeProse } from '../text/prose.ts';
import type { Reader } from './reader.ts';

const UNLABELLED = /^(unsup|unsupervised|unlabell?ed)$/i;

interface Document {
  file: TreeFile;
  part?: Part;
  /** Undefined for a file that lies right in its part's folder. */
  folder?: string;
}

function findDocuments(nested: readonly TreeFile[]): Document[] {
  const topOf = ({ path }: TreeFile): string => path.slice(0, path.indexOf('/'));
  const tops = [...new Set(nested.map(topOf))];
  const parts = new Map(tops.map((top) => [top, partIn(top)]));
  // One class may be called "training", among others that name no part.
  const hasParts = tops.filter((top) => parts.get(top) || UNLABELLED.test(top)).length > tops.length / 2;
  const found = nested.flatMap((file): Document[] => {
    const [top, ...rest] = file.path.split('/') as [string, ...string[]];
    if (!isNamedLikeProse(file.path)) return [];
    if (!hasParts || UNLABELLED.test(top)) return [{ file, folder: top }];
    return parts.get(top)
      ? [{ file, part: parts.get(top), folder: rest.length > 1 ? rest[0] : undefined }]
      : [];
  });
  // Files beside the folders of classes, such as IMDB's lists of addresses, are not documents.
  const withClasses = new Set(
    found.filter(({ folder }) => folder !== undefined).map(({ file }) => topOf(file)),
  );
  return found.filter(({ file, folder }) => folder !== undefined || !withClasses.has(topOf(file)));
}

export const textFolders: Reader = {
  form: 'folders of text files by class',
  async read(source) {
    const { files: top, subfolders, options } = source;
    const data = top.filter((file) => isTable(file) || isArray(file));
    if (!allowsProse(options) || subfolders.length < (data.length > 0 ? 2 : 1)) return undefined;
    const nested = source.tree().filter(({ path }) => path.includes('/'));
    const documents = findDocuments(nested);
    const files = documents.map(({ file }) => file);
    if (files.length <= (options.kind ? 0 : Math.max(nested.length / 3, 2 * data.length))) return undefined;
    if (!options.kind && !areDocuments(files)) return undefined;

    const names = documents.map(({ folder = '' }) => (UNLABELLED.test(folder) ? '' : folder));
    const hasClasses = new Set(names.filter((name) => name !== '')).size > 1;
    const split = Uint8Array.from(documents, ({ part }) => SPLIT_CODES[part ?? 'none']);
    const hasSplit = split.some((code) => code !== SPLIT_CODES.none);
    const roles = [
      'a document for each',
      'ids from their paths',
      ...(hasClasses ? ['labels from their folders'] : []),
      ...(hasSplit ? ['the split from the top folders'] : []),
    ];
    const notes = [`Read ${counted(files.length, 'text file')}: ${roles.join('; ')}.`];
    const used = new Set(files);
    const strays = nested.filter((file) => !used.has(file)).map(({ name }) => name);
    if (strays.length > 0) notes.push(`Not documents, and left out: ${listOf(strays)}.`);
    const place = (row: number): string => files[row]!.name;
    const labels =
      hasClasses &&
      labelsFromTexts(names, { name: source.name, place, unlabelled: options.unlabelled ?? [], notes });
    return {
      dataset: {
        kind: 'text',
        rowCount: files.length,
        ids: files.map(({ path }) => path),
        ...packDocuments(await readTexts(files, options, notes), source.name),
        ...(labels && { labels }),
        splits: hasSplit ? [split] : [],
      },
      files,
      options: ['kind', 'encoding', 'unlabelled'],
      notes,
    };
  },
};
