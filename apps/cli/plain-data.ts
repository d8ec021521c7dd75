/** Datasets that are stored as they are, with no reader. */
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { type DatasetUpload, gatherFiles, type NamedContent, type Structure } from '#client';
import { LIMITS } from '#protocol/wire';
import { CliError } from './errors.ts';

export const PLAIN_KINDS = ['files', 'arrays'] as const;

type PlainData = Pick<DatasetUpload, 'kind' | 'summary' | 'files'>;

/** Media that no reader takes. PNG, JPEG, GIF, WebP and TIFF are read as images. */
const MEDIA = /\.(bmp|avif|heic|dcm|wav|mp3|flac|ogg|opus|m4a|mp4|mkv|mov|avi|webm|pdf)$/i;
const BYSTANDER =
  /^(\.DS_Store|\.gitignore|\.gitattributes|Thumbs\.db|desktop\.ini|(readme|licen[cs]e)(\.md|\.txt)?)$/i;

/** The files, if it is certain that no reader was meant to read them. */
export async function asMedia(path: string): Promise<PlainData | undefined> {
  const files = await gatherFiles(path, LIMITS.datasetFiles).catch(() => []);
  const data = files.filter(({ name }) => !BYSTANDER.test(basename(name)));
  const isMedia = data.length > 0 && data.every(({ name }) => MEDIA.test(name));
  return isMedia ? { kind: 'files', summary: {}, files } : undefined;
}

/** One file is one array. Files 0.npy, 1.npy, … are a tuple, and any others a dict by their names. */
function structureOf(names: readonly string[], isLone: boolean): Structure {
  if (isLone) return { array: names[0]! };
  const numbered = names.map((_, i) => `${i}.npy`);
  const present = new Set(names);
  if (numbered.every((name) => present.has(name))) return { tuple: numbered.map((array) => ({ array })) };
  return { dict: Object.fromEntries(names.map((array) => [array.replace(/\.npy$/, ''), { array }])) };
}

async function checkArray({ name, content }: NamedContent): Promise<void> {
  if (!name.endsWith('.npy')) {
    throw new CliError(
      'file',
      `${JSON.stringify(name)} is not a .npy file. Move it away, or use --as files.`,
    );
  }
  const { parseNpy } = await import('#data');
  const bytes =
    'path' in content
      ? await readFile(content.path).catch(skipIfHuge)
      : Buffer.from(content.buffer, content.byteOffset, content.length);
  if (bytes) parseNpy(bytes, name);
}

/** Node cannot hold a file over 2 GiB, which NumPy can still load. */
function skipIfHuge(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ERR_FS_FILE_TOO_LARGE') throw error;
}

async function unzipArrays(path: string): Promise<NamedContent[]> {
  const { Zip } = await import('#data');
  const zip = new Zip(await readFile(path), path);
  const entries = zip.entries.map((name) => ({ name, content: zip.unpack(name, `${path}, entry ${name}`)! }));
  return gatherFiles(entries, LIMITS.datasetFiles);
}

export async function readPlain(path: string, kind: (typeof PLAIN_KINDS)[number]): Promise<PlainData> {
  const found = await gatherFiles(path, LIMITS.datasetFiles);
  if (kind === 'files') return { kind, summary: {}, files: found };
  const isArchive = found[0]?.name === basename(path) && /\.npz$/i.test(path);
  const files = isArchive
    ? await unzipArrays(path)
    : found.filter(({ name }) => !BYSTANDER.test(basename(name)));
  if (files.length === 0)
    throw new CliError('file', `${JSON.stringify(path)} holds no .npy file. Check the path.`);
  for (const file of files) await checkArray(file);
  const isLone = files.length === 1 && files[0]!.name === basename(path);
  const names = files.map(({ name }) => name);
  return { kind, summary: { structure: structureOf(names, isLone) }, files };
}
