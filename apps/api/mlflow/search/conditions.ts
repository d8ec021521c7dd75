import { quote, RunyardError } from '#protocol';
import type { Condition } from './syntax.ts';

export type Value = number | string | undefined;
export type ValueType = 'number' | 'text';

const LIKE_CHARS = 1000;

const NUMERIC: Record<string, (value: number, operand: number) => boolean> = {
  '=': (value, operand) => value === operand,
  '!=': (value, operand) => value !== operand,
  '<': (value, operand) => value < operand,
  '<=': (value, operand) => value <= operand,
  '>': (value, operand) => value > operand,
  '>=': (value, operand) => value >= operand,
};

/** As in SQL, a missing value meets no condition but IS NULL. */
export function compileCondition(condition: Condition, type: ValueType): (value: Value) => boolean {
  const { kind, key, operator, operand } = condition;
  if (operator.endsWith('NULL')) return (value) => (value === undefined) === (operator === 'IS NULL');
  const refuse = (fix: string): never => {
    const message = `${quote(`${kind}.${key}`)} cannot be compared with ${operator} ${quote(operand)}.`;
    throw new RunyardError('invalid-request', `${message} ${fix}`);
  };
  if (type === 'number') {
    const holds = NUMERIC[operator] ?? refuse(`It is a number: use ${Object.keys(NUMERIC).join(', ')}.`);
    // MLflow takes a version's number in quotes.
    const number = kind === 'attributes' && /^\d+$/.test(String(operand)) ? Number(operand) : operand;
    if (typeof number !== 'number') return refuse('Give a number, without quotes.');
    return (value) => value !== undefined && holds(value as number, number);
  }
  if (/^[<>]/.test(operator)) refuse('It is text: use =, !=, LIKE, ILIKE, IN or NOT IN.');
  const texts = [operand]
    .flat()
    .map((each) => (typeof each === 'string' ? each : refuse('Put text in quotes.')));
  if (operator.endsWith('LIKE')) {
    if (texts[0]!.length > LIKE_CHARS) refuse(`A pattern may have ${LIKE_CHARS} characters.`);
    const isLike = compileLike(texts[0]!, operator === 'ILIKE');
    return (value) => value !== undefined && isLike(value as string);
  }
  const listed = new Set<Value>(texts);
  return (value) => value !== undefined && listed.has(value) === (operator === '=' || operator === 'IN');
}

/** Finds the parts between % signs one after another: as one expression they could backtrack for ever. */
function compileLike(pattern: string, ignoreCase: boolean): (text: string) => boolean {
  const parts = pattern.split('%').map((part, index, all) => {
    const source = part.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&').replaceAll('_', '.');
    const flags = `${index === 0 ? 'y' : 'g'}su${ignoreCase ? 'i' : ''}`;
    return new RegExp(index === all.length - 1 ? `${source}$` : source, flags);
  });
  return (text) => {
    let position = 0;
    return parts.every((part) => {
      part.lastIndex = position;
      if (!part.test(text)) return false;
      position = part.lastIndex;
      return true;
    });
  };
}
