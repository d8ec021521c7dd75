/** What a script reports without a client: a JSON file, and the numbers that it prints. */
import { readFile, stat } from 'node:fs/promises';
import type { Params } from '#client';
import { decodeUnicode, invalidSpec, isPlainObject, LIMITS, parseJson, quote } from '#protocol';

/** Python's json module writes these bare. Strings are matched only to be passed over. */
const STRING_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity)/gs;
const FILE = 'The file RUNYARD_RESULTS';

/** With `keys`, only those are kept. */
export async function readResults(file: string, keys: readonly string[]): Promise<Params> {
  const size = (await stat(file).catch(() => undefined))?.size ?? 0;
  if (size > LIMITS.bodyBytes) {
    throw invalidSpec(
      `${FILE} has ${size} bytes; the limit is ${LIMITS.bodyBytes}. Put data in RUNYARD_OUTPUTS.`,
    );
  }
  const text = size > 0 ? decodeUnicode(await readFile(file)).trim() : '';
  const json = text.replace(STRING_OR_NON_FINITE, (all, bare?: string) => (bare ? `"${bare}"` : all));
  const results = parseJson(json || '{}', FILE);
  if (!isPlainObject(results)) {
    throw invalidSpec(`${FILE} holds ${quote(results)}. Write an object, such as {"val_loss": 0.2}.`);
  }
  return Object.fromEntries(
    Object.entries(results).filter(([key]) => keys.length === 0 || keys.includes(key)),
  );
}

const SEPARATOR = String.raw`["']?\s*[:=]\s*(?:(?:tensor|np\.float\d+)\()?`;
/** Not the start of `9800/10000`, `1,5` or `12s`. */
const NUMBER = String.raw`([-+]?(?:(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?|nan|NaN|inf|Infinity))(?!\w|[.,/:]\d)`;
// oxlint-disable-next-line no-control-regex
const COLOUR = /\u001b\[[\d;]*m/g;

/** The last number that was printed as `key=0.9` or `key: 0.9`, for each key. */
export class PrintedResults {
  readonly values = new Map<string, number>();
  readonly #patterns: [string, RegExp][];

  constructor(keys: readonly string[]) {
    this.#patterns = keys.map((key) => {
      const literal = key.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
      return [key, new RegExp(String.raw`(?<![\w/]|\w[.-])${literal}${SEPARATOR}${NUMBER}`, 'g')];
    });
  }

  read(line: string): void {
    for (const [key, pattern] of this.#patterns) {
      if (!line.includes(key)) continue;
      const printed = [...line.replace(COLOUR, '').matchAll(pattern)].at(-1)?.[1];
      if (printed) this.values.set(key, Number(printed.replace('inf', 'Infinity')));
    }
  }
}
