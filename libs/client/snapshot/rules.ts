import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeUnicode } from '#protocol';
import type { Repository } from './git.ts';

/** The second has the last word, for what git should keep and a snapshot should not, or the reverse. */
const IGNORE_FILES = ['.gitignore', '.runyardignore'];

/** A file's patterns, rewritten to apply from the top when the file is in the folder `base`. */
function readPatterns(file: string, base: string): string[] {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return [];
  const place = base.replace(/[\\*?[\]]/g, '\\$&');
  return decodeUnicode(readFileSync(file))
    .split(/\r\n?|\n/)
    .filter((line) => !/^(?:#|!?\/?\s*$)/.test(line))
    .map((line) => {
      const pattern = line.replace(/^!/, '');
      const isAnchored = pattern.trimEnd().slice(0, -1).includes('/');
      const rebased = `/${place}${isAnchored ? pattern.replace(/^\//, '') : `**/${pattern}`}`;
      return line.startsWith('!') ? `!${rebased}` : rebased;
    });
}

/** The ignore rules in force in one folder of a snapshot. Names are relative to the snapshot. */
export class Rules {
  readonly #prefix: string;
  readonly #patterns: readonly string[];
  readonly #matcher: Ignore;

  private constructor(prefix: string, patterns: readonly string[]) {
    this.#prefix = prefix;
    this.#patterns = patterns;
    this.#matcher = ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns);
  }

  /** Those that reach `folder` from its repository. */
  static above(folder: string, { prefix = '', excludeFiles = [] }: Partial<Repository> = {}): Rules {
    const steps = prefix.split(/(?<=\/)/).filter(Boolean);
    const inherited = steps.flatMap((_step, depth) => {
      const file = join(folder, '../'.repeat(steps.length - depth), '.gitignore');
      return readPatterns(file, steps.slice(0, depth).join(''));
    });
    const rules = new Rules(prefix, [
      // Runyard itself is often installed there. An ignore file can bring it back.
      'node_modules/',
      ...excludeFiles.flatMap((file) => readPatterns(file, '')),
      ...inherited,
    ]);
    // A script in a folder that is itself ignored, such as scratch/, would be left with nothing.
    const isIgnored = prefix !== '' && rules.ignores('');
    // Rules for any depth, such as `.env`, still hold there.
    return isIgnored
      ? new Rules(
          '',
          rules.#patterns.filter((each) => /^!?\/\*\*\/(?!\*$)/.test(each)),
        )
      : rules;
  }

  /** With the ignore files of the folder `name`, which is at `path`. */
  within(path: string, name: string, files = IGNORE_FILES): Rules {
    const added = files.flatMap((file) => readPatterns(join(path, file), this.#prefix + name));
    return added.length > 0 ? new Rules(this.#prefix, [...this.#patterns, ...added]) : this;
  }

  /** A folder's name ends in a slash. */
  ignores(name: string): boolean {
    return this.#matcher.ignores(this.#prefix + name);
  }
}
