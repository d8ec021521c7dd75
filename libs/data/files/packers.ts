import { DataError } from '../errors.ts';

/** How the files of each start, in hex. Of these, only bzip2 is read, and only around a tar archive. */
const PACKERS = {
  bzip2: /^425a683\d314159/,
  xz: /^fd377a585a00/,
  zstd: /^28b52ffd/,
  '7-Zip': /^377abcaf271c/,
  RAR: /^526172211a07/,
};

export function packerOf(start: Buffer): string | undefined {
  return Object.entries(PACKERS).find(([, magic]) => magic.test(start.toString('hex', 0, 8)))?.[0];
}

export function refusePacked(start: Buffer, name: string): void {
  const packer = packerOf(start);
  if (packer) throw new DataError(`${name} is packed by ${packer}. Unpack it, or pack it with gzip or zip.`);
}
