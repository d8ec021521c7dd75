import { accessSync, constants, existsSync, statfsSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { cacheFolder, homeFolder } from '#local';
import { formatBytes } from '../views/format.ts';
import { attempt, fault, type Finding, ok, warning } from './finding.ts';

const FULL_BYTES = 500e6;
const LOW_BYTES = 5e9;

export function judgeRoom(place: string, freeBytes: number, fix: string): Finding {
  const free = formatBytes(freeBytes);
  if (freeBytes >= LOW_BYTES) return ok('disk', `${place} has ${free} free.`);
  return (freeBytes < FULL_BYTES ? fault : warning)('disk', `${place} has only ${free} free.`, fix);
}

function checkFolder(title: string, folder: string, variable: string): Finding {
  const place = `The ${title} ${folder}`;
  const move = `set ${variable} to another folder.`;
  // One that is not made yet will be made there.
  let nearest = folder;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory())
    return fault('disk', `${place} cannot be used, since ${nearest} is a file.`, `Move that, or ${move}`);
  try {
    accessSync(nearest, constants.W_OK | constants.X_OK);
  } catch {
    return fault('disk', `${place} cannot be written by this user.`, `Give them ${nearest}, or ${move}`);
  }
  const { bavail, bsize } = statfsSync(nearest);
  return judgeRoom(place, bavail * bsize, `Make room on its disk, or ${move}`);
}

export function checkDisks(): Promise<Finding[]> {
  return attempt('disk', () => [
    checkFolder('home', homeFolder(), 'RUNYARD_HOME'),
    checkFolder('cache', cacheFolder(), 'RUNYARD_CACHE'),
    checkFolder('temporary folder', tmpdir(), 'TMPDIR'),
  ]);
}
