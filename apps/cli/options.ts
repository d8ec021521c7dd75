/** Options that several commands take, and the parsers of their values. */
import { InvalidArgumentError, Option } from 'commander';
import { DEFAULT_PROJECT, type Params, type Tags, type Where } from '#client';
import { isPlainObject, parseJson } from '#protocol/wire';

export interface ProjectOption {
  project?: string;
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

function parseWhere(text: string): Where {
  const advice = `Give a JSON object, such as '{"params.hidden": 64}'.`;
  let value: unknown;
  try {
    value = parseJson(text, 'It');
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message} ${advice}`);
  }
  if (!isPlainObject(value)) throw new InvalidArgumentError(advice);
  return value;
}

function splitPair(text: string, what: string): [string, string] {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new InvalidArgumentError(`Write ${what} as key=value.`);
  return [key, value];
}

/** A value is JSON if it can be, and else text. `.5`, `True` and `False` are as in a spec. */
export function parsePair(text: string, earlier: Params = {}): Params {
  const [key, written] = splitPair(text, 'it');
  const json = written
    .replace(/^(True|False)$/, (word) => word.toLowerCase())
    .replace(/^(-?)\./, (_, sign: string) => `${sign}0.`);
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    return { ...earlier, [key]: written };
  }
  try {
    parseJson(json, 'It');
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
  // Such as the commit 12e4567, which is no number that a program could hold.
  return { ...earlier, [key]: value === Infinity || value === -Infinity ? written : value };
}

/** A value is a number or a boolean only if it reads back the same, so `007` and `1.10` stay text. */
export function parseTag(text: string, earlier: Tags = {}): Tags {
  const [key, value] = splitPair(text, 'a tag');
  const number = Number(value);
  const isNumber = String(number) === value && Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  const typed = value === 'true' || value === 'false' ? value === 'true' : isNumber ? number : value;
  return { ...earlier, [key]: typed };
}

export function projectOption(description = 'the project'): Option {
  return new Option('-p, --project <name>', description);
}

export function whereOption(description = 'a filter'): Option {
  return new Option('--where <json>', `${description}, such as '{"params.hidden": 64}'`).argParser(
    parseWhere,
  );
}

export function storingProjectOption(): Option {
  return projectOption(`the project (default: "${DEFAULT_PROJECT}")`);
}

export function tagOption(description = 'a tag'): Option {
  return new Option('--tag <key=value>', `${description}; may be repeated`).argParser(parseTag);
}

export function paramOption(description = 'a parameter'): Option {
  return new Option('--param <key=value>', `${description}; may be repeated`).argParser(parsePair);
}
