/** The user's file or folder, as readers see it. */
import { open, readdir, readFile, stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import type { DiskRows } from './dataset.ts';
import { bytesAsFloats, npyRows, ON_DISK_FROM } from './disk-features.ts';
import { DataError, listOf, printable, quote, reasonOf } from './errors.ts';
import { unpack, unpackStart } from './formats/gzip.ts';
import { isIdx } from './formats/idx.ts';
import { NPY_MAGIC } from './formats/npy.ts';
import { ZIP_MAGIC } from './formats/zip.ts';
import { checkLimit } from './limits.ts';
import { flagOf, type CheckedOptions } from './options.ts';
import { readDelimited } from './tables/delimited.ts';
import { holdsJsonRows, readJson } from './tables/json.ts';
import { readParquet } from './tables/parquet.ts';
import { once, type Table } from './tables/table.ts';

type Format = 'text' | 'parquet' | 'json' | 'npy' | 'npz' | 'torch' | 'idx' | 'other';

export interface SourceFile {
  /** Without its folder, and safe to print. */
  name: string;
  format: Format;
  /** The contents, unpacked if gzipped. */
  bytes(): Promise<Buffer>;
  /** The rows of an uncompressed .npy file that is too large to be worth reading whole. */
  largeRows(): DiskRows | undefined;
  /** For text, Parquet and JSON. Parsed once, however many readers ask. */
  table(): Promise<Table>;
  /** Parses text again, for a reader that knows better whether it has a header. */
  tableWithHeader(header: 'yes' | 'no'): Promise<Table>;
}

export interface Source {
  /** Sorted by name. */
  files: readonly SourceFile[];
  /** Folders inside the folder. No reader looks into them. */
  subfolders: readonly string[];
  options: CheckedOptions;
}

const FILE_OPTIONS = ['nodesFile', 'edgesFile', 'featuresFile', 'eventFeaturesFile', 'labelsFile'] as const;
export type FileOption = (typeof FILE_OPTIONS)[number];

const START_BYTES = 4096;
const LFS_POINTER = 'version https://git-lfs.';
const GZIP_SUFFIX = /\.(gz|gzip)$/i;
const TABLE_SUFFIX = /\.(csv|tsv|txt|tab|dat|data|edges|edgelist|el|e|v|nodes|cites|content)$/i;
const JSON_SUFFIX = /\.(json|jsonl|ndjson)$/i;
const DOCUMENT = /^(readme|licen[cs]e|copying|citation|changelog|notes|requirements)/i;
/** What systems and editors leave beside files. */
const LITTER = /^(\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$)/;

/** By content where the format marks itself. In a folder, text is a table only if it is named like one. */
function formatOf(name: string, start: Buffer, isAlone: boolean): Format {
  const magic = start.toString('latin1', 0, 8);
  const plain = name.replace(GZIP_SUFFIX, '');
  if (magic.startsWith('PAR1') || /\.parquet$/i.test(plain)) return 'parquet';
  if (magic.startsWith(NPY_MAGIC) || /\.npy$/i.test(plain)) return 'npy';
  if (/\.npz$/i.test(plain)) return 'npz';
  if (/\.pth?$/i.test(plain)) return 'torch';
  if (isIdx(start)) return 'idx';
  if (magic.startsWith(ZIP_MAGIC)) return 'other';
  if ((isAlone || JSON_SUFFIX.test(plain)) && holdsJsonRows(plain, start)) return 'json';
  return isAlone || (TABLE_SUFFIX.test(plain) && !DOCUMENT.test(plain)) ? 'text' : 'other';
}

async function reading<T>(path: string, action: Promise<T>): Promise<T> {
  try {
    return await action;
  } catch (error) {
    const cause =
      (error as NodeJS.ErrnoException).code === 'ENOENT'
        ? 'does not exist'
        : `cannot be read (${reasonOf(error)})`;
    throw new DataError(`${printable(path)} ${cause}. Check the path and its permissions.`);
  }
}

async function readStart(path: string): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(START_BYTES), 0, START_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

function isChosen(name: string, options: CheckedOptions): boolean {
  return FILE_OPTIONS.some((option) => options[option] === name);
}

/** Beside other tables, JSON is more likely a description of them, unless an option names it. */
function withoutStrayJson(files: SourceFile[], options: CheckedOptions): SourceFile[] {
  if (!files.some((file) => isTable(file) && file.format !== 'json')) return files;
  return files.map((file) =>
    file.format === 'json' && !isChosen(file.name, options) ? { ...file, format: 'other' } : file,
  );
}

async function openFile(
  path: string,
  size: number,
  isAlone: boolean,
  options: CheckedOptions,
): Promise<SourceFile> {
  const name = printable(basename(path));
  const start = await reading(path, readStart(path));
  const format = formatOf(name, unpackStart(start, name), isAlone || isChosen(name, options));
  const bytes = async (): Promise<Buffer> => {
    if (start.toString('latin1').startsWith(LFS_POINTER))
      throw new DataError(`${name} is a Git LFS pointer, not the data. Fetch it with "git lfs pull".`);
    checkLimit('fileBytes', size, name);
    return unpack(await reading(path, readFile(path)), name);
  };
  const parse = async (how: CheckedOptions): Promise<Table> => {
    if (format === 'parquet') return readParquet(await bytes(), name);
    return (format === 'json' ? readJson : readDelimited)(await bytes(), name, how);
  };
  const table = once(() => parse(options));
  const tableWithHeader = (header: 'yes' | 'no'): Promise<Table> => parse({ header, ...options });
  const largeRows = (): DiskRows | undefined => {
    const rows = start.toString('latin1').startsWith(NPY_MAGIC)
      ? npyRows(resolve(path), size, name)
      : undefined;
    return rows && bytesAsFloats(rows) >= ON_DISK_FROM ? rows : undefined;
  };
  return { name, format, bytes, largeRows, table, tableWithHeader };
}

export async function openSource(path: string, options: CheckedOptions): Promise<Source> {
  const status = await reading(path, stat(path));
  if (status.isFile())
    return { files: [await openFile(path, status.size, true, options)], subfolders: [], options };
  if (!status.isDirectory())
    throw new DataError(`${printable(path)} is a pipe or a device. Save the data to a file first.`);
  const [files, subfolders]: [SourceFile[], string[]] = [[], []];
  for (const name of (await reading(path, readdir(path))).filter((entry) => !LITTER.test(entry)).sort()) {
    const entry = join(path, name);
    const entryStatus = await reading(entry, stat(entry));
    if (entryStatus.isFile()) files.push(await openFile(entry, entryStatus.size, false, options));
    else if (entryStatus.isDirectory()) subfolders.push(`${printable(name)}/`);
  }
  return { files: withoutStrayJson(files, options), subfolders, options };
}

export function isTable({ format }: SourceFile): boolean {
  return format === 'text' || format === 'parquet' || format === 'json';
}

export function isArray({ format }: SourceFile): boolean {
  return format === 'npy' || format === 'npz' || format === 'torch';
}

export function listFiles(files: readonly SourceFile[]): string {
  return listOf(files.map(({ name }) => name));
}

/** The words of a file's name, in lower case. */
export function wordsOf({ name }: SourceFile): string[] {
  return name
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase()
    .split(/[^a-z]+/);
}

export function namedFile(files: readonly SourceFile[], wanted: string, option: FileOption): SourceFile {
  const file = files.find(({ name }) => name === basename(wanted));
  if (file) return file;
  const choices = files.length > 0 ? `Choose from ${listFiles(files)}` : 'Give the folder that holds it';
  throw new DataError(
    `${flagOf(option)} is ${quote(wanted)}, but there is no such file of a fitting format. ${choices}.`,
  );
}
