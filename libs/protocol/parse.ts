import type { z } from 'zod';
import { quote, suggest } from './names.ts';
import { RunyardError, type ErrorCode } from './wire/index.ts';

const SHOWN_ISSUES = 5;

/** Checks a value against a schema, and throws an error that names each faulty place and value. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  code: ErrorCode,
  root: readonly string[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value, { reportInput: true, error: nearestChoice });
  if (result.success) return result.data;
  const sentences = result.error.issues.slice(0, SHOWN_ISSUES).map((issue) => describeIssue(issue, root));
  throw new RunyardError(code, sentences.join(' '));
}

function nearestChoice(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_value' || typeof issue.input !== 'string') return undefined;
  return suggest(issue.input, issue.values.map(String));
}

function describeIssue(issue: z.core.$ZodIssue, root: readonly string[]): string {
  const place = [...root, ...issue.path].map((part) => String(part).slice(0, 80)).join('.');
  const message = issue.message.replace(/^Invalid input: /, '').replace(/(?<![.?])$/, '.');
  if (issue.code === 'unrecognized_keys') return place ? `In ${place}: ${message}` : message;
  if (!place) return `The input is ${quote(issue.input)}: ${message}`;
  if (issue.input !== undefined) return `${place} is ${quote(issue.input)}: ${message}`;
  return issue.code === 'custom' ? `${place}: ${message}` : `${place} is missing: ${message}`;
}
