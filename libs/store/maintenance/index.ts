import type { GarbageReport, RestoreReport } from '#protocol';
import { decodeBackup, encodeBackup } from '#protocol/backup';
import { backupFrames } from './backup.ts';
import type { Context } from './context.ts';
import { collectGarbage } from './garbage.ts';
import { restore } from './restore.ts';

/** Work on the whole store, all of it safe while the store is in use. Without `projects`, it takes all. */
export class Maintenance {
  constructor(private readonly context: Context) {}

  backup(projects?: readonly string[]): AsyncGenerator<Buffer> {
    return encodeBackup(backupFrames(this.context, projects));
  }

  async restore(backup: AsyncIterable<Buffer>, projects?: readonly string[]): Promise<RestoreReport> {
    const frames = decodeBackup(backup);
    try {
      return await restore(this.context, frames, projects);
    } finally {
      await frames.return(undefined);
    }
  }

  collectGarbage(dryRun: boolean): Promise<GarbageReport> {
    return collectGarbage(this.context, dryRun);
  }
}
