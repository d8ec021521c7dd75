import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { homeFolder } from '#local';

/** With less than this, a runner would fail every task in its queues, one after the other. */
export const RESERVE_BYTES = 100e6;

/** Of the disk on which `folder` is or would be. */
export async function freeBytes(folder: string): Promise<number> {
  const stats = await statfs(folder).catch(() => undefined);
  if (stats) return stats.blocks > 0 ? stats.bavail * stats.bsize : Infinity;
  return dirname(folder) === folder ? Infinity : freeBytes(dirname(folder));
}

export function fullDisk(runnerName: string): string {
  return `The disk of runner ${runnerName} is full. Make room in ${homeFolder()}, or set RUNYARD_HOME to a larger disk.`;
}
