/** A JSON array of objects, or an object on each line, as a table with a column per key. */
import { isNumber } from '../cells.ts';
import { DataError, reasonOf } from '../errors.ts';
import { normalizeText } from '../formats/text.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import type { Table } from './table.ts';
import { columnOf } from './typed-cells.ts';

const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]{15,}/gs;
const OBJECT_PER_LINE = /\.(jsonl|ndjson)$/i;

/** By the file's name or first bytes, in any Unicode encoding. */
export function holdsJsonRows(name: string, start: Buffer): boolean {
  const ascii = start.toString('latin1').replace(/[^\n -~]/g, '');
  return OBJECT_PER_LINE.test(name) || /^\s*(\[\s*\{|\{.*\} *\n\s*\{)/.test(ascii);
}

function parsePlainly(json: string, place: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new DataError(
      `${place} is not valid JSON (${reasonOf(error)}). Mend it, and check that the file is not cut short.`,
    );
  }
}

/** `JSON.parse` would round long ids and times, so they reach it as strings. */
function parseExactly(json: string, place: string): unknown {
  // Parsed as it is first, so that the position in a message is one in the file.
  const value = parsePlainly(json, place);
  if (!/\d[\d.]{15}/.test(json)) return value;
  return parsePlainly(
    json.replace(STRING_OR_LONG_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)),
    place,
  );
}

function parseRows(json: string, name: string): unknown[] {
  if (json.trimStart().startsWith('[')) return parseExactly(json, name) as unknown[];
  return json
    .split('\n')
    .flatMap((line, i) => (line.trim() === '' ? [] : [parseExactly(line, `${name}, line ${i + 1}`)]));
}

function cellOf(value: unknown): unknown {
  if (typeof value === 'string') return value.trim();
  if (!Array.isArray(value)) return value;
  return value.map((item: unknown) => (typeof item === 'string' && isNumber(item) ? Number(item) : item));
}

function textOf(bytes: Buffer, name: string, { encoding }: CheckedOptions): string {
  const fix = 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.';
  const text = normalizeText(bytes, { name, encoding, fix });
  checkLimit('jsonBytes', text.length, name);
  return text.toString();
}

/** Any JSON document, with its numbers as doubles. */
export function parseJson(bytes: Buffer, name: string, options: CheckedOptions): unknown {
  return parsePlainly(textOf(bytes, name, options), name);
}

export function readJson(bytes: Buffer, name: string, options: CheckedOptions): Table {
  const rows = parseRows(textOf(bytes, name, options), name);
  const place = (row: number): string => `${name}, object ${row + 1}`;
  const cells = new Map<string, unknown[]>();
  rows.forEach((object, row) => {
    if (typeof object !== 'object' || object === null || Array.isArray(object))
      throw new DataError(
        `${name}, item ${row + 1} is not an object. Give each row as an object with named values.`,
      );
    for (const [key, value] of Object.entries(object)) {
      if (!cells.has(key)) {
        checkLimit('columns', cells.size + 1, name);
        checkLimit('boxedCells', (cells.size + 1) * rows.length, name);
        cells.set(key, Array.from({ length: rows.length }));
      }
      cells.get(key)![row] = cellOf(value);
    }
  });
  const columns = [...cells].map(([key, column], position) => columnOf(key, position, column));
  return { name, hasHeader: true, columns, rowCount: rows.length, place, notes: [] };
}
