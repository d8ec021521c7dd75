/** A fault in the user's data or read options. Trying again cannot help. */
export class DataError extends Error {
  override name = 'DataError';
}

const LONGEST_QUOTE = 60;
const LONGEST_LIST = 8;

/** Escapes the characters that a terminal would obey or hide. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`);
}

/** A user's value, fit for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`;
}

export function listOf(items: readonly string[]): string {
  const shown = items.slice(0, LONGEST_LIST).join(', ');
  return items.length > LONGEST_LIST ? `${shown} and ${grouped(items.length - LONGEST_LIST)} more` : shown;
}

/** 2708 as "2,708". */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

export function reasonOf(error: unknown): string {
  return printable(error instanceof Error ? error.message : String(error)).slice(0, 200);
}
