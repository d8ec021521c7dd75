/** Options that several commands take, and the parsers of their values. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ListQuery, Tags, Where } from '#client';
import { isPlainObject, parseJson } from '#protocol/wire';

export interface ProjectOption {
  project?: string;
}

export interface ListOptions extends ProjectOption, Pick<ListQuery, 'where' | 'sort'> {
  limit: number;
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

/** A value is a number or a boolean only if it reads back the same, so `007` and `1.10` stay text. */
export function parseTag(text: string, earlier: Tags = {}): Tags {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new InvalidArgumentError('Write a tag as key=value.');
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

export function tagOption(): Option {
  return new Option('--tag <key=value>', 'a tag; may be repeated').argParser(parseTag);
}

export function withListOptions(command: Command): Command {
  return command
    .addOption(projectOption())
    .addOption(whereOption())
    .option('--sort <field>', 'a field, with - in front for descending order; may be repeated', repeated)
    .option('--limit <count>', 'the most to list', wholeNumber(1, 1_000_000), 50);
}
