/** What `run` submits: a spec from a file or a script from the command line, with the options laid over it. */
import { readFile, stat } from 'node:fs/promises';
import { basename, dirname, relative, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import type { Params, Spec, Tags } from '#client';
import { LIMITS, RunyardError } from '#protocol/wire';
import { CliError } from './errors.ts';
import { readText } from './files.ts';
import {
  paramOption,
  type ProjectOption,
  projectOption,
  repeated,
  tagOption,
  wholeNumber,
} from './options.ts';
import { note } from './output.ts';

export interface SpecOptions extends ProjectOption {
  name?: string;
  dataset?: string;
  queue?: string;
  param?: Params;
  tag?: Tags;
  result?: string[];
  flags?: boolean;
  globals?: boolean;
  folder?: string;
  objective?: string;
  goal?: string;
  trials?: number;
}

/** A spec, and the folder in which its relative paths start. */
interface Located<Value> {
  spec: Value;
  folder: string;
}

/** As UTF-32 needs. */
const MOST_BYTES_PER_CHAR = 4;
const SCRIPT_FILE = /\.(py|[cm]?js|m?ts|sh)$/;
const SPEC_FILE = /^-$|\.(ya?ml|json)$/i;

export function withSpecOptions(command: Command): Command {
  return command
    .addOption(projectOption("in place of the spec's project"))
    .option('--name <name>', 'the name of the task or sweep')
    .addOption(paramOption('a parameter; NAME_min with NAME_max makes a sweep'))
    .option('--dataset <name>', 'a stored dataset: name or name@version')
    .addOption(tagOption())
    .option('--queue <name>', 'the queue')
    .option('--objective <metric>', 'the metric to rank by')
    .addOption(new Option('--goal <goal>', 'which way is better').choices(['max', 'min']))
    .option('--trials <count>', "a sweep's number of trials", wholeNumber(1, LIMITS.trials))
    .option('--result <key>', 'a result of the script to keep; may be repeated', repeated)
    .option('--flags', 'also give the script its parameters as flags')
    .option('--globals', "also set parameters as a Python script's globals")
    .option('--folder <path>', 'the folder to snapshot for the script');
}

export async function readSpec(path: string): Promise<Spec> {
  const text = await readText(path, LIMITS.specChars * MOST_BYTES_PER_CHAR);
  const { parseSpecText } = await import('#protocol');
  try {
    return parseSpecText(text);
  } catch (error) {
    if (!(error instanceof RunyardError) || path === '-') throw error;
    throw new RunyardError(error.code, `${path}: ${error.message}`);
  }
}

/** A script runs in a copy of the working folder, as it would here; one from elsewhere, in a copy of its own. */
async function scriptSpec(file: string, args: string[], root = ''): Promise<Located<object>> {
  if (!SCRIPT_FILE.test(file)) return { spec: { script: [file, ...args] }, folder: resolve() };
  await stat(file);
  const isInside = root !== '' || !relative(root, file).startsWith('../');
  const [folder, path] = isInside
    ? [resolve(root), relative(root, file)]
    : [resolve(dirname(file)), basename(file)];
  if (!file.endsWith('.sh')) return { spec: { script: [path, ...args] }, folder };
  return { spec: { name: basename(file, '.sh'), script: ['bash', path, ...args] }, folder };
}

/** A script that never looks at its parameters would give the same result for all of them. */
async function noteUnreadParams(file: string, { param, flags, globals }: SpecOptions): Promise<void> {
  if (!param || flags || globals || !SCRIPT_FILE.test(file) || /runyard/i.test(await readFile(file, 'utf8')))
    return;
  const ways = file.endsWith('.py')
    ? '--flags if it parses arguments, or --globals if it sets variables'
    : '--flags';
  note(
    `Warning: ${file} gets its parameters as JSON in RUNYARD_PARAMS, which it does not seem to read. Add ${ways}.`,
  );
}

function overlay(spec: object, options: SpecOptions): object {
  const { project, name, dataset, queue, flags, globals, param, tag, result, objective, goal, trials } =
    options;
  const base = spec as { results?: string[] } & Partial<
    Record<'params' | 'tags' | 'objective' | 'search', object>
  >;
  const changes = {
    project,
    name,
    dataset,
    queue,
    flags,
    globals,
    folder: options.folder && resolve(options.folder),
    params: param && { ...base.params, ...param },
    tags: tag && { ...base.tags, ...tag },
    results: result && [...(base.results ?? []), ...result],
    objective: objective === undefined ? goal && { ...base.objective, goal } : { metric: objective, goal },
    search: trials && { ...base.search, trials },
  };
  return {
    ...spec,
    ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
  };
}

export async function specOf(target: string, args: string[], options: SpecOptions): Promise<Located<Spec>> {
  if (SPEC_FILE.test(target) && args.length > 0) {
    throw new CliError(
      'usage',
      `A spec takes no arguments, but ${JSON.stringify(args[0])} follows ${target}.`,
    );
  }
  const isScript = SCRIPT_FILE.test(target) || args.length > 0;
  const { spec, folder } = isScript
    ? await scriptSpec(target, args, options.folder)
    : { spec: await readSpec(target), folder: resolve(dirname(target)) };
  await noteUnreadParams(target, options);
  const { parseSpec } = await import('#protocol');
  return { spec: parseSpec(overlay(spec, options)), folder };
}
