/** A user's own program: how a spec names it, and how a task holds it. */
import { z } from 'zod';
import { quote } from './names.ts';
import { BlobRef, closedObject } from './values.ts';
import { invalidSpec } from './wire/index.ts';

export const ScriptGit = z.object({ commit: z.string().regex(/^[0-9a-f]{7,64}$/), dirty: z.boolean() });

export const ScriptLimits = closedObject({
  seconds: z.number().positive().optional().meta({ description: 'How long one attempt may run.' }),
  memory_mb: z.number().positive().optional().meta({ description: 'Of all its processes together.' }),
  grace_seconds: z.number().min(0).max(3600).optional().meta({ description: 'From SIGTERM to SIGKILL.' }),
});

export const Script = z
  .object({
    command: z.array(z.string()),
    snapshot: BlobRef.nullable().meta({ description: 'A zip file of the folder that it runs in.' }),
    git: ScriptGit.nullable(),
    flags: z.boolean(),
    globals: z.boolean(),
    results: z.array(z.string()),
    limits: z.object({
      seconds: z.number().nullable(),
      memoryMb: z.number().nullable(),
      graceSeconds: z.number(),
    }),
  })
  .meta({ id: 'Script' });
export type Script = z.infer<typeof Script>;

/** What a snapshot may hold, before compression. */
export const SNAPSHOT_LIMITS = { bytes: 200 * 2 ** 20, files: 20_000 } as const;

/** The runner fills these into any argument, so they need no shell. */
export const RUNYARD_VARIABLE = /\$(RUNYARD_\w+)|\$\{(RUNYARD_\w+)\}/g;

const WORD_PART = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\])/gs;
const WORD = new RegExp(`(?:${WORD_PART.source})+`, 'gs');

/** Undefined for a command that is not a file for which the runner picks the interpreter. */
export function languageOf([file = '']: readonly string[]): 'python' | 'node' | undefined {
  if (file.endsWith('.py')) return 'python';
  return /\.(?:[cm]?js|m?ts)$/.test(file) ? 'node' : undefined;
}

export function isShellCommand([program, option]: readonly string[]): boolean {
  return /(?:^|\/)(?:ba|da|z)?sh$/.test(program ?? '') && /^-\w*c$/.test(option ?? '');
}

/** The arguments that a spec's `script` stands for. */
export function commandOf(script: string | readonly (string | number)[]): string[] {
  const words = typeof script === 'string' ? splitLine(script.trim()) : script.map(String);
  const [program, ...rest] = words;
  if (!program) throw invalidSpec('script is empty. Name a file such as train.py, or a command.');
  if (words.some((word) => word.includes('\0'))) throw invalidSpec('script has a NUL character. Remove it.');
  // `python train.py` is `train.py`: the runner knows which Python it has.
  const isImplied = program.replace(/^python3$/, 'python') === languageOf(rest) && !rest[0]!.startsWith('-');
  return isImplied ? rest : words;
}

function splitLine(line: string): string[] {
  const words = (line.match(WORD) ?? []).filter((word) => word !== '\\\n').map(unquote);
  if (needsShell(line)) {
    if (!languageOf(words)) return ['sh', '-c', line, 'sh'];
    throw invalidSpec(
      `script ${quote(line)} needs a shell, which cannot run ${quote(words[0])} by itself. ` +
        'Put python or node before it, or quote the special characters.',
    );
  }
  if (line.replace(WORD, '').trim() === '') return words;
  throw invalidSpec(
    `script ${quote(line)} has a quote that is not closed. Close it, or give a list of arguments.`,
  );
}

function unquote(word: string): string {
  return word.replace(
    WORD_PART,
    (_all, single?: string, double?: string, escaped?: string, plain?: string) =>
      single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped?.replace('\n', '') ?? plain!,
  );
}

function needsShell(line: string): boolean {
  // Of quoted text, only what a shell would still expand is kept.
  const bare = line
    .replace(RUNYARD_VARIABLE, 'x')
    .replace(WORD_PART, (_all, _single, double?: string, _escaped?: string, plain?: string) => {
      return plain ?? `x${double?.replace(/\\.|[^$`]/gs, '') ?? ''}`;
    });
  return /[|&;<>()$`*?\n]|(?:^|\s)[#~]|^\w+=|^(?:exit|exec|\.)\s/.test(bare);
}

/** A script's own text file: UTF-8, or UTF-16 with a byte order mark, as Windows' shells write it. The mark is dropped. */
export function decodeUnicode(bytes: Uint8Array): string {
  const encoding = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
  return new TextDecoder(encoding).decode(bytes);
}
