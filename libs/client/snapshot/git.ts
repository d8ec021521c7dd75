import { execFile } from 'node:child_process';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Script } from '#protocol';

/** What git knows of a folder. */
export interface Repository {
  /** Null before the first commit. */
  state: Script['git'];
  /** From the top of the work tree to the folder: empty, or ending in a slash. */
  prefix: string;
  /** The user's and the repository's own ignore files, weakest first. */
  excludeFiles: string[];
  /** Files that were committed although a rule ignores them. */
  forced: string[];
}

/** Undefined outside a repository, and where git is not installed. */
export async function findRepository(folder: string): Promise<Repository | undefined> {
  const git = (...args: string[]): Promise<string | undefined> =>
    promisify(execFile)('git', ['--no-optional-locks', ...args], { cwd: folder, maxBuffer: Infinity }).then(
      ({ stdout }) => stdout.replace(/\n$/, ''),
      () => undefined,
    );
  const prefix = await git('rev-parse', '--show-prefix');
  if (prefix === undefined) return undefined;
  const [commit, changes, personal, local = '', forced = ''] = await Promise.all([
    git('rev-parse', '--verify', 'HEAD'),
    git('status', '--porcelain', '--untracked-files=normal', '--', '.'),
    git('config', '--path', 'core.excludesFile'),
    git('rev-parse', '--git-path', 'info/exclude'),
    git('ls-files', '-z', '--cached', '--ignored', '--exclude-standard'),
  ]);
  const usual = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'git', 'ignore');
  return {
    state: commit ? { commit, dirty: changes !== '' } : null,
    prefix,
    excludeFiles: [personal ?? usual, local].map((file) => resolve(folder, file)),
    forced: forced.split('\0').filter(Boolean),
  };
}
