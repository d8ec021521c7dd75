import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** An environment variable. An empty one counts as unset, because Compose and shells pass those on. */
export function setting(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** Where data lives. */
export function homeFolder(): string {
  const shared = setting('XDG_DATA_HOME') ?? join(homedir(), '.local', 'share');
  return resolve(setting('RUNYARD_HOME') ?? join(shared, 'runyard'));
}

/** Where downloaded and built programs live. All of it can be fetched again. */
export function cacheFolder(): string {
  const shared = setting('XDG_CACHE_HOME') ?? join(homedir(), '.cache');
  return resolve(setting('RUNYARD_CACHE') ?? join(shared, 'runyard'));
}

/** The folder of package.json, whether this file runs from its source or from dist/. */
export function packageFolder(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(join(packageFolder(), 'package.json'), 'utf8')) as { version: string })
    .version;
}
