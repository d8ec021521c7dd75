import type { z } from 'zod';
import { quote, suggest } from './names.ts';
import { isPlainObject, RunyardError, type ErrorCode } from './wire/index.ts';

const SHOWN_ISSUES = 5;
const KEPT_ISSUES = 100;

/** Checks a value against a schema, and throws an error that names each faulty place and value. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  code: ErrorCode,
  root: readonly string[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value, { reportInput: true, error: reword });
  if (result.success) return result.data;
  const faults = result.error.issues.slice(0, KEPT_ISSUES).map((issue) => {
    const unknownKey = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
    return { path: [...root, ...issue.path, ...unknownKey].map(String), message: describeIssue(issue, root) };
  });
  const sentences = faults.slice(0, SHOWN_ISSUES).map(({ message }) => message);
  throw new RunyardError(code, sentences.join(' '), { faults });
}

/** Better words than zod's own, for issues whose schema has none. */
function reword(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_union' && issue.errors.length > 0) return describeBranches(issue.errors.flat());
  if (issue.code !== 'invalid_value' || typeof issue.input !== 'string') return undefined;
  return suggest(issue.input, issue.values.map(String));
}

function describeBranches(issues: z.core.$ZodIssue[]): string {
  const inner = issues.find(({ path }) => path.length > 0);
  if (inner) return describeIssue(inner, ['item']);
  const choices = issues.flatMap((issue) => {
    if (issue.code === 'invalid_value') return issue.values.map(quote);
    return issue.code === 'invalid_type' ? issue.expected : issue.message;
  });
  return `expected ${choices.join(' or ')}`;
}

function describeIssue(issue: z.core.$ZodIssue, root: readonly string[]): string {
  const place = [...root, ...issue.path].map((part) => String(part).slice(0, 80)).join('.');
  const message = issue.message.replace(/^Invalid input: /, '').replace(/(?<![.?])$/, '.');
  // A rule over several keys reports the whole object as its input, whichever key it blames.
  const isRule = issue.code === 'custom' && (issue.input === undefined || isPlainObject(issue.input));
  if (isRule || issue.code === 'unrecognized_keys') return place ? `In ${place}: ${message}` : message;
  if (!place) return `The input is ${quote(issue.input)}: ${message}`;
  return `${place} is ${issue.input === undefined ? 'missing' : quote(issue.input)}: ${message}`;
}
