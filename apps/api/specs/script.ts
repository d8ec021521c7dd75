/** The parts of a task that come from a script's spec alone. */
import { posix } from 'node:path';
import { commandOf, inferGoal, invalidSpec, isShellCommand, languageOf, quote } from '#protocol';
import type { Objective, Script, ScriptSpec } from '#protocol';
import { checkAt } from './faults.ts';

const GRACE_SECONDS = 30;
/** They travel in one variable of the environment, where Linux allows 128 KiB. */
const PARAMS_BYTES = 100_000;

export function scriptOf(spec: ScriptSpec): Script {
  const { snapshot, flags = false, globals = false, limits = {} } = spec;
  const command = checkAt(['script'], () => commandOf(spec.script));
  const [file = '', , line = ''] = command;
  if (languageOf(command) && !snapshot && !posix.isAbsolute(file)) {
    throw invalidSpec(
      `No runner would have ${quote(file)}, since the spec has no snapshot of its folder. ` +
        'Submit it with `runyard run` or a client, which add one, or give a path that the runners have.',
      ['script'],
    );
  }
  if (globals && languageOf(command) !== 'python') {
    throw invalidSpec(`globals is for a Python file, and ${quote(file)} is not one. Use flags instead.`, [
      'globals',
    ]);
  }
  if (flags && isShellCommand(command) && !/\$\{?[@*\d]/.test(line)) {
    throw invalidSpec(
      `flags has no place in the shell line ${quote(line)}. Write "$@" where the flags belong.`,
      ['flags'],
    );
  }
  const bytes = Buffer.byteLength(JSON.stringify(spec.params ?? {}));
  if (bytes > PARAMS_BYTES) {
    throw invalidSpec(
      `params has ${bytes} bytes as JSON; a script's limit is ${PARAMS_BYTES}. Move data to a file.`,
      ['params'],
    );
  }
  return {
    command,
    snapshot: snapshot ? { sha256: snapshot.sha256, size: snapshot.size } : null,
    git: snapshot?.git ?? null,
    flags,
    globals,
    results: [...new Set(spec.results)],
    limits: {
      seconds: limits.seconds ?? null,
      memoryMb: limits.memory_mb ?? null,
      graceSeconds: limits.grace_seconds ?? GRACE_SECONDS,
    },
  };
}

/** `train` for `src/train.py --fast`. */
export function nameOf({ command }: Script): string {
  const [program = ''] = isShellCommand(command) ? (command[2] ?? '').split(/\s/) : command;
  return posix.parse(program).name.slice(0, 100) || 'script';
}

/** Without one of the user's, the first validation metric among `results`. A test metric is never chosen. */
export function scriptObjective({ objective, results = [] }: ScriptSpec): Objective | null {
  const metric =
    objective?.metric ?? results.find((key) => /^(?:best_)?(?:val|valid|validation|dev)[_/.-]/i.test(key));
  return metric === undefined ? null : { metric, goal: objective?.goal ?? inferGoal(metric) };
}
