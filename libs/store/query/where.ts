/** Builds a MongoDB filter anew from a user's `where`, so that nothing of theirs is passed through. */
import type { Document } from 'mongodb';
import { isPlainObject, MetricValue, quote, suggest } from '#protocol';
import { canonicalJson } from '../entries.ts';
import { invalidQuery, type Field } from './fields.ts';

const MAX_CONDITIONS = 100;
const MAX_DEPTH = 8;
const MAX_LIST = 1000;
const JUNCTIONS = ['$and', '$or', '$nor'];
const COMPARISONS = ['$gt', '$gte', '$lt', '$lte'];
const OPERATORS = ['$eq', '$ne', ...COMPARISONS, '$in', '$nin', '$exists', '$not', '$regex', '$options'];

interface Subject {
  name: string;
  field: Field;
}

export function compileWhere(where: unknown, resolve: (name: string) => Field): Document {
  let conditions = 0;

  function count(depth: number): void {
    if (++conditions > MAX_CONDITIONS || depth > MAX_DEPTH) {
      throw invalidQuery(
        `where may have ${MAX_CONDITIONS} conditions, nested ${MAX_DEPTH} deep. Simplify it.`,
      );
    }
  }

  function filter(node: unknown, depth: number): Document {
    if (!isPlainObject(node)) {
      throw invalidQuery(`A filter is an object such as {"name":"baseline"}, not ${quote(node)}.`);
    }
    if (Object.keys(node).length === 0) count(depth);
    return allOf(
      Object.entries(node).map(([name, value]) => {
        if (!name.startsWith('$')) return condition({ name, field: resolve(name) }, value, depth);
        count(depth);
        if (!JUNCTIONS.includes(name)) throw unknownOperator(name, JUNCTIONS);
        if (!Array.isArray(value) || value.length === 0)
          throw invalidQuery(`${name} takes a list of filters.`);
        return { [name]: value.map((branch) => filter(branch, depth + 1)) };
      }),
    );
  }

  function condition(subject: Subject, value: unknown, depth: number): Document {
    const hasOperators = isPlainObject(value) && Object.keys(value).some((key) => key.startsWith('$'));
    const operators: Record<string, unknown> = hasOperators ? value : { $eq: value };
    return allOf(
      Object.entries(operators).map(([operator, operand]) => {
        count(depth);
        if (operator === '$not') return not(condition(subject, operand, depth + 1));
        if (operator === '$regex' || operator === '$options')
          return matches(subject, literalPattern(operators));
        return comparison(subject, operator, operand);
      }),
    );
  }

  return filter(where, 1);
}

function comparison(subject: Subject, operator: string, operand: unknown): Document {
  if (COMPARISONS.includes(operator)) return matches(subject, { [operator]: scalar(subject, operand) });
  if (operator === '$eq') return isOneOf(subject, [operand]);
  if (operator === '$ne') return not(isOneOf(subject, [operand]));
  if (operator === '$in' || operator === '$nin') {
    if (!Array.isArray(operand) || operand.length > MAX_LIST) {
      throw invalidQuery(`${operator} on ${quote(subject.name)} takes a list of at most ${MAX_LIST} values.`);
    }
    return operator === '$in' ? isOneOf(subject, operand) : not(isOneOf(subject, operand));
  }
  if (operator !== '$exists') throw unknownOperator(operator, OPERATORS);
  if (typeof operand !== 'boolean') throw invalidQuery(`$exists takes true or false, not ${quote(operand)}.`);
  return operand ? exists(subject.field) : not(exists(subject.field));
}

/** As in MongoDB, null stands for a missing value too. */
function isOneOf(subject: Subject, operands: unknown[]): Document {
  const { field } = subject;
  const isCompound = (operand: unknown): boolean =>
    (field.type === 'any' || field.type === 'measured') && typeof operand === 'object';
  const given = operands.filter((operand) => operand !== null);
  const scalars = given.filter((operand) => !isCompound(operand)).map((operand) => scalar(subject, operand));
  const texts = given.filter(isCompound).map(canonicalJson);
  const branches = [matches(subject, { $in: scalars })];
  if (given.length < operands.length) branches.push(matches(subject, { $type: 'null' }), not(exists(field)));
  if ('list' in field && texts.length > 0) {
    branches.push({ [field.list]: { $elemMatch: { key: field.key, json: { $in: texts } } } });
  }
  return branches.length === 1 ? branches[0]! : { $or: branches };
}

export function matches({ field }: Pick<Subject, 'field'>, test: Document): Document {
  if ('path' in field) return { [field.path]: test };
  return { [field.list]: { $elemMatch: { key: field.key, [field.property]: test } } };
}

function exists(field: Field): Document {
  return 'path' in field ? { [field.path]: { $ne: null } } : { [`${field.list}.key`]: field.key };
}

function scalar({ name, field: { type } }: Subject, operand: unknown): unknown {
  if ((type === 'metric' || type === 'measured') && MetricValue.safeParse(operand).success)
    return Number(operand);
  if ((type === 'any' || type === 'measured') && typeof operand !== 'object') return operand;
  if (type === 'boolean' && typeof operand === 'boolean') return operand;
  if (type === 'text' && typeof operand === 'string') return operand;
  if (type === 'number' && typeof operand === 'number') return operand;
  if (
    type === 'date' &&
    typeof operand === 'string' &&
    /^\d{4}-\d\d-\d\d($|T.*(Z|[+-]\d\d:\d\d)$)/.test(operand)
  ) {
    if (!Number.isNaN(Date.parse(operand))) return new Date(operand);
  }
  const wanted = {
    any: 'a number, text, true or false',
    measured: 'a number, text, true or false',
    boolean: 'true or false',
    text: 'text',
    number: 'a number',
    metric: 'a number',
    date: 'a date such as "2030-01-31" or "2030-01-31T12:00:00Z"',
  }[type];
  throw invalidQuery(`${quote(name)} is compared with ${quote(operand)}, but takes ${wanted}.`);
}

/** Only patterns that cannot backtrack. */
function literalPattern({ $regex, $options = '' }: Record<string, unknown>): Document {
  const isLiteral =
    typeof $regex === 'string' &&
    $regex.length <= MAX_LIST &&
    /^\^?([^\\^$*+?()[\]{}|\p{Cc}]|\\[ -/:-@[-`{-~])*\$?$/u.test($regex);
  if (isLiteral && ($options === '' || $options === 'i')) return { $regex, $options };
  throw invalidQuery(
    `$regex is ${quote($regex)}, but takes only plain text with optional ^, $ and . ` +
      '(put \\ before other signs), and $options only "i".',
  );
}

function not(filter: Document): Document {
  return { $nor: [filter] };
}

export function allOf(filters: Document[]): Document {
  return filters.length > 1 ? { $and: filters } : (filters[0] ?? {});
}

function unknownOperator(name: string, valid: string[]): Error {
  return invalidQuery(`${quote(name)} is not allowed at this place in where. ${suggest(name, valid)}`);
}
