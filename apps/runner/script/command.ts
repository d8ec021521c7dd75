/** From a task's script to the program and arguments that run it. */
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  invalidSpec,
  isShellCommand,
  languageOf,
  type Params,
  quote,
  RUNYARD_VARIABLE,
  type Script,
} from '#protocol';

const HOOKS = new URL('typescript-hooks.js', import.meta.url).href;
const REGISTER_HOOKS = `import { register } from 'node:module'; register(${JSON.stringify(HOOKS)});`;

function asWord(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** `batch_size` is `--batch-size` for a script whose text has only that spelling. */
function flagFor(key: string, source: string): string {
  if (key.startsWith('-')) return key;
  const dashed = `--${key.replaceAll('_', '-')}`;
  return source.includes(dashed) && !source.includes(`--${key}`) ? dashed : `--${key}`;
}

/** Params as argparse reads them. `source` is the script's text. */
export function flagsOf(params: Params, source = ''): string[] {
  return Object.entries(params).flatMap(([key, value]) => {
    const flag = flagFor(key, source);
    if (value === true) return [flag];
    if (value === false || value === null) return [];
    if (Array.isArray(value)) return [flag, ...value.map(asWord)];
    const word = asWord(value);
    // On its own, it would be taken for the next flag.
    return word.startsWith('-') ? [`${flag}=${word}`] : [flag, word];
  });
}

function fillIn(word: string, env: NodeJS.ProcessEnv): string {
  return word.replace(RUNYARD_VARIABLE, (_all, bare?: string, braced?: string) => {
    const name = (bare ?? braced)!;
    const value = env[name];
    if (value !== undefined || name.startsWith('RUNYARD_CHECKPOINT')) return value ?? '';
    const known = Object.keys(env).filter((each) => each.startsWith('RUNYARD_'));
    throw invalidSpec(`script uses $${name}, which this task does not have. It has ${known.join(', ')}.`);
  });
}

interface Setting {
  folder: string;
  env: NodeJS.ProcessEnv;
  python: string | undefined;
}

export function commandLine(script: Script, params: Params, { folder, env, python }: Setting): string[] {
  const { command } = script;
  // A shell fills in its own variables, without reading their values as code.
  const words = command.map((word, index) =>
    isShellCommand(command) && index === 2 ? word : fillIn(word, env),
  );
  const language = languageOf(words);
  const file = resolve(folder, words[0]!);
  if (language && !existsSync(file)) {
    throw invalidSpec(`The runner has no file ${quote(words[0])}. Name one in the script's folder.`);
  }
  if (script.flags) {
    // The first word after a shell's line is its $0.
    if (isShellCommand(words) && words.length === 3) words.push('sh');
    words.push(...flagsOf(params, language && readFileSync(file, 'utf8')));
  }
  if (words.some((word) => word.includes('\0'))) {
    throw invalidSpec('A param has a NUL character, which no flag can hold. Read it from RUNYARD_PARAMS.');
  }
  if (language === 'node') {
    const hooks = [
      '--enable-source-maps',
      '--import',
      `data:text/javascript,${encodeURIComponent(REGISTER_HOOKS)}`,
    ];
    return [process.execPath, ...(file.endsWith('ts') ? hooks : []), '--', ...words];
  }
  if (!language) return words;
  if (!python) throw new Error('It found no Python. Put python3 on its PATH, or start it with --python.');
  const options = [
    ...(script.globals ? ['--globals'] : []),
    ...script.results.map((key) => `--result=${key}`),
  ];
  return [python, '-m', 'runyard.launch', ...options, '--', ...words];
}
