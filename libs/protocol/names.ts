import { distance } from 'fastest-levenshtein';

const LISTED_NAMES = 20;

/** A value as it appears in a message: quoted, escaped and short. */
export function quote(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : (JSON.stringify(value) ?? 'nothing');
  return text.length > 80 ? `${text.slice(0, 79)}…` : text;
}

/** The sentences that follow "there is no such name": the nearest valid one, then the choices. */
export function suggest(name: string, valid: readonly string[]): string {
  const wanted = name.slice(0, 300).toLowerCase();
  const cost = (candidate: string): number => {
    const lower = candidate.toLowerCase();
    const initials = wanted.replace(/([a-z])[a-z]*[_-]?/g, '$1');
    if (lower.length > 1 && lower === initials) return 1;
    const edits = distance(wanted, lower);
    return wanted.length > 2 && lower.includes(wanted) ? Math.min(edits, 2) : edits;
  };
  const [nearest] = valid.map((text) => ({ text, cost: cost(text) })).sort((a, b) => a.cost - b.cost);
  if (!nearest) return 'There are none yet.';
  const hint = `Did you mean ${quote(nearest.text)}?`;
  return valid.length > 1 && valid.length <= LISTED_NAMES
    ? `${hint} Choose from: ${valid.join(', ')}.`
    : hint;
}
