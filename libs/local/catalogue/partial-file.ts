import { createHash } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, statSync } from 'node:fs';
import { appendFile, rename, rm, writeFile } from 'node:fs/promises';

export interface Origin {
  address: string;
  /** The ETag or date that names this version of the file. */
  validator?: string;
  total?: number;
}

function readOrigin(path: string): Origin | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) as Origin;
  } catch {
    return undefined;
  }
}

/** The start of a download, with a note of its origin. Both are valid wherever the process is killed. */
export class PartialFile {
  readonly path: string;
  readonly #notePath: string;
  origin: Origin | undefined;

  constructor(path: string, address: string) {
    this.path = path;
    this.#notePath = `${path}.json`;
    const noted = readOrigin(this.#notePath);
    if (noted?.address === address && existsSync(path)) this.origin = noted;
  }

  get size(): number {
    return this.origin ? statSync(this.path).size : 0;
  }

  async begin(origin: Origin): Promise<void> {
    // Emptied first, so that the note never vouches for another version's bytes.
    await writeFile(this.path, '');
    await writeFile(this.#notePath, JSON.stringify(origin));
    this.origin = origin;
  }

  append(chunk: Buffer): Promise<void> {
    return appendFile(this.path, chunk);
  }

  async md5(): Promise<string> {
    const hash = createHash('md5');
    for await (const chunk of createReadStream(this.path)) hash.update(chunk as Buffer);
    return hash.digest('hex');
  }

  async moveTo(target: string): Promise<void> {
    await rename(this.path, target);
    await this.discard();
  }

  async discard(): Promise<void> {
    this.origin = undefined;
    await Promise.all([this.path, this.#notePath].map((path) => rm(path, { force: true })));
  }
}
