import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { SetupError } from './errors.ts';

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The first of these programs that is on PATH. */
export function findProgram(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isProgram);
}

export function missingPrerequisite(what: string, purpose: string, debianPackage: string): SetupError {
  return new SetupError(
    `Runyard needs ${what} to ${purpose}, and found none on PATH. ` +
      `Install it (on Debian or Ubuntu: apt install ${debianPackage}) and try again.`,
  );
}

export function requireProgram(name: string, purpose: string, debianPackage: string): string {
  const path = findProgram(name);
  if (!path) throw missingPrerequisite(name, purpose, debianPackage);
  return path;
}
