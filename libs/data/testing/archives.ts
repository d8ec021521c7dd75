/** Archives for tests, with fixed dates so that their bytes are too. */
import { buffer } from 'node:stream/consumers';
import { Readable } from 'node:stream';
import { zipSync } from 'fflate';
import { pack } from 'tar-stream';
import type { Files } from './files.ts';

const mtime = new Date('2000-01-01');

export function zipOf(files: Files, level: 0 | 6 = 6): Buffer {
  const entries = Object.entries(files).map(([path, content]) => [path, Buffer.from(content)]);
  return Buffer.from(zipSync(Object.fromEntries(entries), { level, mtime }));
}

export function tarOf(files: Files): Promise<Buffer> {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) tar.entry({ name, mtime }, Buffer.from(content));
  tar.finalize();
  return buffer(Readable.from(tar));
}
