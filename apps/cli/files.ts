/** The user's own files: reading their text, and writing downloads among them. */
import { createReadStream, existsSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import type { FileRef, ProjectClient } from '#client';
import { asFileError, CliError } from './errors.ts';

/** A text file in any Unicode encoding, or standard input for `-`. */
export async function readText(path: string, maxBytes: number): Promise<string> {
  const name = path === '-' ? 'Standard input' : JSON.stringify(path);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > maxBytes) throw new CliError('file', `${name} is over the limit of ${maxBytes} bytes.`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw asFileError(error, path) ?? error;
  }
  const { decodeText } = await import('#data');
  return decodeText(Buffer.concat(chunks), name);
}

export interface DownloadOptions {
  output?: string;
  force?: boolean;
}

/** Where each name goes in the folder. It refuses before anything is written. */
export function placeFiles(names: readonly string[], folder: string, force = false): string[] {
  return names.map((name) => {
    const path = join(folder, name);
    if (!resolve(path).startsWith(join(resolve(folder), sep))) {
      throw new CliError('file', `The file name ${JSON.stringify(name)} leads out of ${folder}.`);
    }
    if (force || !existsSync(path)) return path;
    throw new CliError(
      'conflict',
      `${path} exists. Name another folder with --output, or replace it with --force.`,
    );
  });
}

export async function downloadFiles(
  project: ProjectClient,
  files: readonly FileRef[],
  folder: string,
  force?: boolean,
): Promise<string[]> {
  const paths = placeFiles(
    files.map(({ name }) => name),
    folder,
    force,
  );
  await project.blobs.downloadFiles(files, folder);
  return paths;
}
