import type { Collection, Filter } from 'mongodb';
import { LIMITS, RunyardError, type FileRef } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';

interface WithFiles {
  _id: string;
  files: FileRef[];
}

/** A task or a model, while it may be written to. */
export interface FileOwner<Doc extends WithFiles> {
  project: string;
  collection: Collection<Doc>;
  filter: Filter<Doc>;
  absence(): Error;
}

/** The named files of a record. Changes made at the same time all take effect. */
export class FileLists {
  constructor(
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
  ) {}

  /** In place of any with the same name. */
  async put<Doc extends WithFiles>(owner: FileOwner<Doc>, file: FileRef): Promise<void> {
    const isReplaced = (name: string): boolean => name === file.name;
    const replaced = await this.blobs.referring(owner.project, [file], () => swap(owner, isReplaced, [file]));
    await this.collector.release(replaced);
  }

  /** The file at `path`, or all under it. */
  async remove<Doc extends WithFiles>(owner: FileOwner<Doc>, path: string): Promise<void> {
    const isUnder = (name: string): boolean => path === '' || name === path || name.startsWith(`${path}/`);
    await this.collector.release(await swap(owner, isUnder, []));
  }
}

/** Gives the hashes of the files that left. */
async function swap<Doc extends WithFiles>(
  owner: FileOwner<Doc>,
  leaves: (name: string) => boolean,
  added: FileRef[],
): Promise<string[]> {
  const collection = owner.collection as unknown as Collection<WithFiles>;
  const filter = owner.filter as Filter<WithFiles>;
  for (;;) {
    const doc = await collection.findOne(filter, { projection: { files: 1 } });
    if (!doc) throw owner.absence();
    const files = [...doc.files.filter(({ name }) => !leaves(name)), ...added];
    if (files.length > LIMITS.files) {
      const message = `A task or a model may have ${LIMITS.files} files. Put them in an archive.`;
      throw new RunyardError('invalid-request', message);
    }
    const { matchedCount } = await collection.updateOne({ ...filter, files: doc.files }, { $set: { files } });
    if (matchedCount === 1) return doc.files.filter(({ name }) => leaves(name)).map(({ sha256 }) => sha256);
  }
}
