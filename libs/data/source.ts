/** The user's file or folder, as readers see it. */
import { basename } from 'node:path';
import type { DiskRows } from './dataset.ts';
import { bytesAsFloats, npyRows, ON_DISK_FROM } from './disk-features.ts';
import { DataError, listOf, printable, quote } from './errors.ts';
import { chunksOf, type Entry } from './files/entry.ts';
import { openRoot } from './files/root.ts';
import { gunzipped, isGzip, unpack, unpackStart } from './formats/gzip.ts';
import { isIdx } from './formats/idx.ts';
import { isMatrixMarket } from './formats/matrix-market.ts';
import { NPY_MAGIC } from './formats/npy.ts';
import { ZIP_MAGIC } from './formats/zip.ts';
import { checkLimit } from './limits.ts';
import { flagOf, type CheckedOptions } from './options.ts';
import { readDelimited } from './tables/delimited.ts';
import { holdsJson, parseJson } from './formats/json.ts';
import { tableFromJson } from './tables/json.ts';
import { readParquet } from './tables/parquet.ts';
import { stacked } from './tables/parts.ts';
import { once, type Table } from './tables/table.ts';

type Format = 'text' | 'parquet' | 'json' | 'npy' | 'npz' | 'torch' | 'mtx' | 'idx' | 'other';

interface NamedBytes {
  /** From the source's top, with `/` between folders: `train/pos/1.txt`. */
  path: string;
  /** The path, safe to print. */
  name: string;
  /** The contents, unpacked if gzipped. */
  bytes(): Promise<Buffer>;
}

/** A file at any depth, of which nothing has been read yet. */
export interface TreeFile extends NamedBytes {
  /** Looks at its start to tell its format. */
  open(): SourceFile;
}

export interface SourceFile extends NamedBytes {
  format: Format;
  /** Its first few thousand bytes, unpacked if gzipped. */
  start(): Buffer;
  /** The contents a piece at a time, unpacked if gzipped. */
  chunks(): AsyncIterable<Buffer>;
  /** Parsed once, however many readers ask. Numbers of more than 15 digits are strings. */
  json(): Promise<unknown>;
  /** The rows of an uncompressed .npy file that is too large to be worth reading whole. */
  largeRows(): DiskRows | undefined;
  /** For text, Parquet and JSON. Parsed once, however many readers ask. */
  table(): Promise<Table>;
  /** Parses text again, for a reader that knows better whether it has a header. */
  tableWithHeader(header: 'yes' | 'no'): Promise<Table>;
}

export interface Source {
  /** Of the file, or of the innermost folder or archive that holds everything. Safe to print. */
  name: string;
  /** The files at the top, sorted by name. */
  files: readonly SourceFile[];
  /** The folders at the top, as `train/`. */
  subfolders: readonly string[];
  /** The files at every depth, sorted by path. They are listed once, on the first call. */
  tree(): readonly TreeFile[];
  options: CheckedOptions;
}

const FILE_OPTIONS = ['nodesFile', 'edgesFile', 'featuresFile', 'eventFeaturesFile', 'labelsFile'] as const;
export type FileOption = (typeof FILE_OPTIONS)[number];

const LFS_POINTER = 'version https://git-lfs.';
const GZIP_SUFFIX = /\.(gz|gzip)$/i;
const TABLE_SUFFIX = /\.(csv|tsv|txt|tab|dat|data|edges|edgelist|el|e|v|nodes|cites|content)$/i;
const SHARD = /^part[-.]\d+/;
const DOCUMENT = /^(readme|licen[cs]e|copying|citation|changelog|notes|requirements)/i;
/** There may be very many of these, and their names say enough. */
const PICTURE_SUFFIX = /\.(png|jpe?g|gif|webp|bmp|tiff?)$/i;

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
  if (isMatrixMarket(start)) return 'mtx';
  if (holdsJson(plain, isAlone ? start : undefined)) return 'json';
  return isAlone || (TABLE_SUFFIX.test(plain) && !DOCUMENT.test(plain)) ? 'text' : 'other';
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

/** Spark and Dask write one Parquet table as a folder of numbered parts. */
function withShardsJoined(files: SourceFile[], name: string): SourceFile[] {
  const shards = files.filter((file) => file.format === 'parquet' && SHARD.test(file.name));
  if (shards.length < 2) return files;
  shards.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  const table = once(async (): Promise<Table> => {
    const tables = await Promise.all(shards.map((shard) => shard.table()));
    const filled = tables.filter(({ rowCount }) => rowCount > 0);
    const whole = stacked(
      filled.length > 0 ? filled : tables,
      tables.flatMap(({ columns }) => columns),
    );
    return { ...whole, name, notes: [`Joined the ${shards.length} parts of ${name}.`] };
  });
  return [
    { ...shards[0]!, table, tableWithHeader: table },
    ...files.filter((file) => !shards.includes(file)),
  ];
}

function refusePointer(start: Buffer, name: string): Buffer {
  if (start.toString('latin1', 0, LFS_POINTER.length) !== LFS_POINTER) return start;
  throw new DataError(`${name} is a Git LFS pointer, not the data. Fetch it with "git lfs pull".`);
}

async function bytesOf(entry: Entry, name: string): Promise<Buffer> {
  checkLimit('fileBytes', entry.size(), name);
  return unpack(refusePointer(entry.read(), name), name);
}

async function* unpackedChunks(entry: Entry, name: string): AsyncGenerator<Buffer> {
  checkLimit('tableBytes', entry.size(), name);
  const isPacked = isGzip(refusePointer(entry.start(), name));
  let size = 0;
  for await (const chunk of isPacked ? gunzipped(chunksOf(entry), name) : chunksOf(entry)) {
    checkLimit('tableBytes', (size += chunk.length), `The start of ${name}`);
    yield chunk;
  }
}

function openFile(entry: Entry, isAlone: boolean, options: CheckedOptions): SourceFile {
  const name = printable(entry.path);
  const start = (): Buffer => unpackStart(entry.start(), name);
  const format =
    !isAlone && PICTURE_SUFFIX.test(name)
      ? 'other'
      : formatOf(basename(name), start(), isAlone || isChosen(name, options));
  const bytes = (): Promise<Buffer> => bytesOf(entry, name);
  const chunks = (): AsyncIterable<Buffer> => unpackedChunks(entry, name);
  const jsonNotes: string[] = [];
  const json = once(async () => parseJson(await bytes(), name, options, jsonNotes));
  const parse = async (how: CheckedOptions): Promise<Table> => {
    if (format === 'parquet') return readParquet(await bytes(), name);
    if (format === 'json') return { ...tableFromJson(await json(), name, how), notes: jsonNotes };
    return readDelimited({ name, chunks }, how);
  };
  const table = once(() => parse(options));
  const tableWithHeader = (header: 'yes' | 'no'): Promise<Table> => parse({ header, ...options });
  const largeRows = (): DiskRows | undefined => {
    const { onDisk } = entry;
    const isPlainNpy = onDisk && entry.start().toString('latin1').startsWith(NPY_MAGIC);
    const rows = isPlainNpy ? npyRows(onDisk, entry.size(), name) : undefined;
    return rows && bytesAsFloats(rows) >= ON_DISK_FROM ? rows : undefined;
  };
  return { path: entry.path, name, format, start, bytes, chunks, json, largeRows, table, tableWithHeader };
}

/** A file, a folder, or a zip or tar archive, which reads like what it holds. */
export async function openSource(path: string, options: CheckedOptions): Promise<Source> {
  const { name, folder, isAlone } = await openRoot(path);
  const files = withoutStrayJson(
    folder.files.map((entry) => openFile(entry, isAlone, options)),
    options,
  );
  const treeFile = (entry: Entry): TreeFile => {
    const printed = printable(entry.path);
    return {
      path: entry.path,
      name: printed,
      bytes: () => bytesOf(entry, printed),
      open: () => openFile(entry, isAlone, options),
    };
  };
  return {
    name: printable(name),
    files: withShardsJoined(files, printable(name)),
    subfolders: folder.subfolders.map((subfolder) => `${printable(subfolder)}/`),
    tree: once(() => folder.walk().map(treeFile)),
    options,
  };
}

export function isTable({ format }: SourceFile): boolean {
  return format === 'text' || format === 'parquet' || format === 'json';
}

export function isArray({ format }: SourceFile): boolean {
  return format === 'npy' || format === 'npz' || format === 'torch' || format === 'mtx';
}

export function listFiles(files: readonly { name: string }[]): string {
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

/** The JSON file, if no other data lies beside it. */
export function soleJson(files: readonly SourceFile[]): SourceFile | undefined {
  const [file, ...others] = files.filter((each) => isTable(each) || isArray(each));
  return file?.format === 'json' && others.length === 0 ? file : undefined;
}
