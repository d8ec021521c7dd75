/** The stored form of a dataset. It is public (docs/data.md), and every later release must open it. */
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import type { Dataset } from './dataset.ts';
import { DataError, printable } from './errors.ts';
import { EventsEntry, openEvents, writeEvents } from './stored/events.ts';
import { StoredFolder } from './stored/folder.ts';
import { HeteroEntry, openHetero, writeHetero } from './stored/hetero.ts';
import { EdgesEntry, openEdges, openRows, RowsEntry, writeEdges, writeRows } from './stored/parts.ts';
import { openSnapshots, SnapshotsEntry, writeSnapshots } from './stored/snapshots.ts';
import { openText, TextEntry, writeText } from './stored/text.ts';
import { type StoredFile, StoredWriter } from './stored/writer.ts';

const FORMAT = 'runyard-dataset';
const VERSION = 1;
export const MANIFEST_FILE = 'manifest.json';

const Envelope = z.object({ format: z.literal(FORMAT), version: z.int().positive() });
const Entry = z.discriminatedUnion('kind', [
  RowsEntry.extend({ kind: z.literal('table') }),
  RowsEntry.extend({ kind: z.literal('graph'), ...EdgesEntry.shape }),
  EventsEntry,
  HeteroEntry,
  SnapshotsEntry,
  TextEntry,
]);
type Entry = z.infer<typeof Entry>;
const Manifest = Envelope.and(Entry);

/** The classes that a manifest's text names. Undefined if it has no labels, or is no manifest. */
export function classesIn(manifestText: string): string[] | undefined {
  try {
    const manifest = Manifest.parse(JSON.parse(manifestText));
    if (manifest.kind === 'events') return manifest.eventLabels?.classes;
    if (manifest.kind === 'hetero') return manifest.nodeTypes.find(({ classes }) => classes)?.classes;
    return manifest.kind === 'snapshots' ? manifest.snapshots.classes : manifest.classes;
  } catch {
    return undefined;
  }
}

function write(out: StoredWriter, dataset: Dataset): Entry {
  switch (dataset.kind) {
    case 'table':
      return { kind: 'table', ...writeRows(out, dataset) };
    case 'graph':
      return { kind: 'graph', ...writeEdges(out, [dataset]), ...writeRows(out, dataset) };
    case 'events':
      return writeEvents(out, dataset);
    case 'hetero':
      return writeHetero(out, dataset);
    case 'snapshots':
      return writeSnapshots(out, dataset);
    case 'text':
      return writeText(out, dataset);
  }
}

/** The stored form: each file's name and parts. Equal datasets give identical bytes. */
export function storedFiles(dataset: Dataset): StoredWriter['files'] {
  const out = new StoredWriter();
  // The manifest comes last, so that a folder with one is whole.
  out.json(MANIFEST_FILE, { format: FORMAT, version: VERSION, ...write(out, dataset) }, 2);
  return out.files;
}

/** Whoever has mapped the old file keeps it. */
async function replaceFile(path: string, content: StoredFile): Promise<void> {
  await writeFile(`${path}.partial`, content);
  await rename(`${path}.partial`, path);
}

/** Writes the stored form and returns its file names. */
export async function writeStoredDataset(dataset: Dataset, folder: string): Promise<string[]> {
  const files = storedFiles(dataset);
  await mkdir(folder, { recursive: true });
  for (const [name, content] of files) {
    await replaceFile(join(folder, name), content);
  }
  return [...files.keys()].sort();
}

/** Lends the stored form as files on disk, sorted by name. Large features that are in that form already are not copied. */
export async function withStoredFiles<Result>(
  dataset: Dataset,
  use: (files: { name: string; content: { path: string } }[]) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-dataset-'));
  try {
    const files = [];
    for (const [name, content] of storedFiles(dataset)) {
      const path = content.path ?? join(folder, name);
      if (!content.path) await writeFile(path, content);
      files.push({ name, content: { path } });
    }
    return await use(files.sort((a, b) => (a.name < b.name ? -1 : 1)));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function readManifest(stored: StoredFolder, folder: string): Promise<Entry> {
  const json = await stored.json(MANIFEST_FILE);
  const version = Envelope.safeParse(json).data?.version ?? VERSION;
  if (version > VERSION) {
    throw new DataError(
      `The dataset in ${printable(folder)} is stored in format ${version}, but this release of Runyard ` +
        `reads formats up to ${VERSION}. Upgrade Runyard on this machine.`,
    );
  }
  const { data, error } = Manifest.safeParse(json);
  if (!data) throw stored.damaged(MANIFEST_FILE, `its field ${error.issues[0]?.path.join('.')} is not valid`);
  return data;
}

/**
 * Arrays are views of the files' bytes: nothing is parsed or copied per element. Dense features of `onDiskFrom`
 * bytes or more are not read at all, so the folder must last as long as they are used.
 */
export async function openStoredDataset(
  folder: string,
  { onDiskFrom }: { onDiskFrom?: number } = {},
): Promise<Dataset> {
  const stored = new StoredFolder(folder, onDiskFrom);
  const entry = await readManifest(stored, folder);
  switch (entry.kind) {
    case 'table':
      return { kind: 'table', ...(await openRows(stored, entry)) };
    case 'graph':
      return { kind: 'graph', ...(await openRows(stored, entry)), ...(await openEdges(stored, entry)) };
    case 'events':
      return openEvents(stored, entry);
    case 'hetero':
      return openHetero(stored, entry);
    case 'snapshots':
      return openSnapshots(stored, entry);
    case 'text':
      return openText(stored, entry);
  }
}
