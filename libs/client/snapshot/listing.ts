import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { cacheFolder, homeFolder } from '#local';
import { invalidSpec, quote, SNAPSHOT_LIMITS } from '#protocol';
import type { Repository } from './git.ts';
import { Rules } from './rules.ts';

export interface Entry {
  /** Relative to the folder. That of a folder ends in a slash. */
  name: string;
  /** Only what git keeps of it, so that the umask does not change the hash. */
  mode: number;
  size: number;
  linkTarget?: string;
}

const MODES = { folder: 0o40755, file: 0o100644, program: 0o100755, link: 0o120777 };
const NEVER_KEPT = new Set(['.git', '__pycache__']);
const MARKS_OF_AN_ENVIRONMENT = ['pyvenv.cfg', 'conda-meta'];
const NAMED_IN_A_REFUSAL = 5;
const FIX =
  'List what the script does not need in .gitignore or .runyardignore, and store data with `runyard dataset add`.';

export function isOutside(relativePath: string): boolean {
  return `${relativePath}/`.startsWith('../');
}

/** A link is never followed. One within the folder is made relative, and any other absolute. */
function linkTarget(root: string, path: string): string {
  const target = resolve(dirname(path), readlinkSync(path));
  return isOutside(relative(root, target)) ? target : relative(dirname(path), target) || '.';
}

/** Undefined for a socket or a pipe, and for what was deleted meanwhile. */
function entryAt(root: string, name: string): Entry | undefined {
  const path = join(root, name);
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found && name.includes('\uFFFD'))
    throw invalidSpec(`The name ${quote(name)} is not UTF-8. Rename or ignore it.`);
  if (found?.isDirectory()) return { name: `${name}/`, mode: MODES.folder, size: 0 };
  if (found?.isSymbolicLink()) return { name, mode: MODES.link, size: 0, linkTarget: linkTarget(root, path) };
  if (!found?.isFile()) return undefined;
  return { name, mode: found.mode & 0o100 ? MODES.program : MODES.file, size: found.size };
}

function* walk(root: string, folder: string, inherited: Rules, own: readonly string[]): Generator<Entry> {
  const rules = inherited.within(join(root, folder), folder);
  for (const child of readdirSync(join(root, folder), { withFileTypes: true })) {
    const name = folder + child.name;
    const path = join(root, name);
    const isFolder = child.isDirectory();
    if (NEVER_KEPT.has(child.name) || rules.ignores(isFolder ? `${name}/` : name) || own.includes(path))
      continue;
    if (isFolder && MARKS_OF_AN_ENVIRONMENT.some((mark) => existsSync(join(path, mark)))) continue;
    const entry = entryAt(root, name);
    if (entry) yield entry;
    if (entry && isFolder) yield* walk(root, entry.name, rules, own);
  }
}

function megabytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

function tooMany(root: string, entries: Iterable<string>): Error {
  const counts = new Map<string, number>();
  for (const name of entries) {
    const top = name.slice(0, name.indexOf('/') + 1) || './';
    counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  const fullest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, NAMED_IN_A_REFUSAL);
  const named = fullest.map(([name, count]) => `${quote(name)} (${count} so far)`).join(', ');
  return invalidSpec(
    `${root} has over ${SNAPSHOT_LIMITS.files} files, the limit of a snapshot. The most are in ${named}. ${FIX}`,
  );
}

function tooBig(root: string, entries: readonly Entry[], bytes: number): Error {
  const biggest = entries.toSorted((a, b) => b.size - a.size).slice(0, NAMED_IN_A_REFUSAL);
  const named = biggest.filter(({ size }) => size > bytes / 1000 || size === biggest[0]!.size);
  return invalidSpec(
    `${root} holds ${megabytes(bytes)}, and a snapshot's limit is ${megabytes(SNAPSHOT_LIMITS.bytes)}. ` +
      `The biggest files: ${named.map(({ name, size }) => `${quote(name)} (${megabytes(size)})`).join(', ')}. ${FIX}`,
  );
}

/** What a snapshot of the folder holds, by name. Too much is refused before any content is read. */
export function listFolder(root: string, repository?: Repository): Entry[] {
  // The home holds the admin token and the database.
  const own = [homeFolder(), cacheFolder()]
    .filter((path) => existsSync(path))
    .map((path) => realpathSync(path));
  const found = new Map<string, Entry>();
  for (const entry of walk(root, '', Rules.above(root, repository), own)) {
    if (found.set(entry.name, entry).size > SNAPSHOT_LIMITS.files) throw tooMany(root, found.keys());
  }
  const unwanted = Rules.above(root).within(root, '', ['.runyardignore']);
  for (const name of repository?.forced ?? []) {
    const entry = unwanted.ignores(name) ? undefined : entryAt(root, name);
    if (entry) found.set(entry.name, entry);
  }
  const entries = [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  const bytes = entries.reduce((sum, { size }) => sum + size, 0);
  if (bytes > SNAPSHOT_LIMITS.bytes) throw tooBig(root, entries, bytes);
  return entries;
}
