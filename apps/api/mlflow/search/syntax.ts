/** MLflow's filter language: comparisons such as `metrics.loss < 0.1`, joined by AND. */
import { quote, RunyardError } from '#protocol';

const MAX_CONDITIONS = 100;

const KINDS = {
  metrics: ['metric', 'metrics'],
  params: ['param', 'params', 'parameter', 'parameters'],
  tags: ['tag', 'tags'],
  datasets: ['dataset', 'datasets'],
  attributes: ['attr', 'attribute', 'attributes', 'run'],
};

export type Kind = keyof typeof KINDS;

export interface Field {
  kind: Kind;
  key: string;
}

type Operand = number | string | (number | string)[] | undefined;

export interface Condition extends Field {
  /** In capitals, with single spaces. */
  operator: string;
  operand: Operand;
}

export interface Ordering extends Field {
  ascending: boolean;
}

const QUOTED_NAME = /`[^`]*`|"[^"]*"|'[^']*'/y;
const BARE_NAME = /[^\s=!<>()'"`,]+/y;
const PREFIX = /(?:`\w+`|"\w+"|\w+)\./y;
const OPERATOR = /[<>!]=|[=<>]|(?:I?LIKE|(?:NOT\s+)?IN|IS\s+(?:NOT\s+)?NULL)\b/iy;
const NUMBER = /[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?![\w.])/iy;
const TEXT = /'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"/y;

class Scanner {
  #position = 0;

  constructor(
    private readonly subject: string,
    private readonly text: string,
  ) {}

  /** The next token, if the sticky `pattern` matches there. */
  take(pattern: RegExp): string | undefined {
    while (/\s/.test(this.text.charAt(this.#position))) this.#position++;
    pattern.lastIndex = this.#position;
    const token = pattern.exec(this.text)?.[0];
    this.#position += token?.length ?? 0;
    return token;
  }

  isAtEnd(): boolean {
    return this.take(/$/y) !== undefined;
  }

  fail(expected: string): never {
    const place = this.isAtEnd() ? 'its end' : quote(this.text.slice(this.#position));
    throw new RunyardError(
      'invalid-request',
      `${this.subject} ${quote(this.text)} needs ${expected} at ${place}.`,
    );
  }
}

export function parseFilter(filter: string): Condition[] {
  const scanner = new Scanner('The filter', filter);
  const conditions: Condition[] = [];
  while (!scanner.isAtEnd()) {
    if (conditions.length > 0 && !scanner.take(/AND\b/iy)) scanner.fail('AND (there is no OR)');
    if (conditions.length === MAX_CONDITIONS) scanner.fail(`to stop, after ${MAX_CONDITIONS} comparisons,`);
    const field = readField(scanner);
    const written =
      scanner.take(OPERATOR) ?? scanner.fail('a comparison, such as =, <, LIKE, IN or IS NULL,');
    const operator = written.toUpperCase().replace(/\s+/g, ' ');
    conditions.push({ ...field, operator, operand: readOperand(scanner, operator) });
  }
  return conditions;
}

export function parseOrdering(ordering: string): Ordering {
  const scanner = new Scanner('The order', ordering);
  const field = readField(scanner);
  const direction = scanner.take(/(?:ASC|DESC)\b/iy);
  if (!scanner.isAtEnd()) scanner.fail('ASC, DESC or nothing more');
  return { ...field, ascending: direction?.toUpperCase() !== 'DESC' };
}

function readField(scanner: Scanner): Field {
  const prefix = scanner.take(PREFIX)?.replace(/\W/g, '') ?? 'attributes';
  const kinds = Object.keys(KINDS) as Kind[];
  const kind = kinds.find((each) => KINDS[each].includes(prefix));
  if (!kind)
    throw new RunyardError(
      'invalid-request',
      `${quote(prefix)} is no kind of field. Use one of: ${kinds.join(', ')}.`,
    );
  const key = scanner.take(QUOTED_NAME)?.slice(1, -1) ?? scanner.take(BARE_NAME);
  return { kind, key: key ?? scanner.fail('a field, such as metrics.loss,') };
}

function readOperand(scanner: Scanner, operator: string): Operand {
  if (operator.endsWith('NULL')) return undefined;
  if (!operator.endsWith('IN')) return readValue(scanner);
  if (!scanner.take(/\(/y)) scanner.fail('a list in parentheses');
  const values = [readValue(scanner)];
  // Python writes a tuple of one with a comma.
  while (!scanner.take(/,?\s*\)/y))
    values.push(scanner.take(/,/y) ? readValue(scanner) : scanner.fail('"," or ")"'));
  return values;
}

function readValue(scanner: Scanner): number | string {
  const text = scanner.take(TEXT);
  if (text) return text.slice(1, -1).replaceAll(text[0]!.repeat(2), text[0]!);
  return Number(scanner.take(NUMBER) ?? scanner.fail('a number, or text in quotes,'));
}
