import { RunyardError } from './errors.ts';
import { LIMITS } from './limits.ts';

function holdsNonFinite(value: unknown): boolean {
  if (typeof value === 'number') return !Number.isFinite(value);
  if (Array.isArray(value)) return value.some(holdsNonFinite);
  if (!isPlainObject(value)) return false;
  if (typeof value.toJSON === 'function') return holdsNonFinite(value.toJSON());
  for (const key in value) if (holdsNonFinite(value[key])) return true;
  return false;
}

/** `JSON.stringify`, except that NaN and the infinities become strings where it would write null. */
export function stringifyJson(value: unknown, indent?: number): string {
  const plain: string | undefined = JSON.stringify(value, undefined, indent);
  // A replacer makes it several times slower.
  if (!plain?.includes('null') || !holdsNonFinite(value)) return plain;
  return JSON.stringify(
    value,
    (_key, item: unknown) => (typeof item === 'number' && !Number.isFinite(item) ? String(item) : item),
    indent,
  );
}

export function unsafeIntegerMessage(digits: string): string {
  return (
    `${digits.slice(0, 40)} is too large to be kept exactly. ` +
    `Use a whole number within ±${Number.MAX_SAFE_INTEGER}, or put it in quotes if it is text.`
  );
}

/** `JSON.parse`, except that it refuses deep nesting and whole numbers whose digits would change. */
export function parseJson(text: string, what: string): unknown {
  const tokens = /[[{\]}"]|-?\d[\d.eE+-]{15,}/g;
  let depth = 0;
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const [token] = match;
    if (token === '"') tokens.lastIndex = endOfString(text, tokens.lastIndex);
    else if (token === '[' || token === '{') depth += 1;
    else if (token === ']' || token === '}') depth -= 1;
    else if (/^-?\d{16,}$/.test(token) && String(Number(token)) !== token) {
      throw new RunyardError('invalid-request', unsafeIntegerMessage(token));
    }
    if (depth > LIMITS.jsonDepth) {
      throw new RunyardError('invalid-request', `${what} is nested more than ${LIMITS.jsonDepth} deep.`);
    }
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new RunyardError('invalid-request', `${what} is not valid JSON: ${(cause as Error).message}.`);
  }
}

function endOfString(text: string, start: number): number {
  let position = start;
  while (position < text.length && text[position] !== '"') position += text[position] === '\\' ? 2 : 1;
  return position + 1;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
