/** What the text of one cell means. */

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WHOLE = /^(0|-?[1-9]\d*)(\.0*|,00?)?$/;
const SCIENTIFIC = /^(-?)(\d)\.(\d+)e\+(\d+)$/i;
/** R writes 100000 as 1e+05. Spreadsheets shorten only longer numbers so. */
const ROUND = /^-?\de\+0\d$/i;
const MISSING = /^(|na|n\/a|#n\/a|<na>|nan|null|\\n|\?|-)$/i;

export function isNumber(text: string): boolean {
  return NUMBER.test(text);
}

export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** The digits of a whole number saved as 12, 12.0 or 1.200e+01. "007" is a name, and gives undefined. */
export function wholeDigits(text: string): string | undefined {
  const whole = WHOLE.exec(text);
  if (whole) return whole[1];
  if (ROUND.test(text)) return String(Number(text));
  const [, sign, first, fraction, exponent] = SCIENTIFIC.exec(text) ?? [];
  if (fraction === undefined) return undefined;
  const shift = Number(exponent);
  if (shift > fraction.length || /[1-9]/.test(fraction.slice(shift))) return undefined;
  return WHOLE.exec(`${sign}${first}${fraction.slice(0, shift)}`)?.[1];
}

/** Whether this is a long number as a spreadsheet shortens it: 1.23457E+15. */
export function hasLostDigits(text: string): boolean {
  const [, , , fraction, exponent] = SCIENTIFIC.exec(text) ?? [];
  return fraction !== undefined && Number(exponent) > fraction.length;
}

/** Two of these distinct names that differ only in case, letter width or a final period. */
export function findLookalikes(names: readonly string[]): [string, string] | undefined {
  // Of two such names at least one changes, so millions of plain ids need no map.
  if (!names.some((name) => /[^ -@[-~]|\.$/.test(name))) return undefined;
  const seen = new Map<string, string>();
  for (const name of names) {
    if (isNumber(name)) continue;
    const folded = name.normalize('NFKC').toLowerCase().replace(/\.$/, '');
    const twin = seen.get(folded);
    if (twin !== undefined) return [twin, name];
    seen.set(folded, name);
  }
  return undefined;
}

/** Orders the results of `wholeDigits` by value, at any length. */
export function compareDigits(a: string, b: string): number {
  return Number(a) - Number(b) || Number(BigInt(a) - BigInt(b));
}
