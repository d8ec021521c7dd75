/** Every kind of failure, with its HTTP status. */
export const ERROR_STATUSES = {
  'invalid-request': 400,
  'invalid-spec': 400,
  'hash-mismatch': 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  'no-best-model': 404,
  'method-not-allowed': 405,
  conflict: 409,
  'lease-lost': 409,
  'missing-blob': 409,
  'too-large': 413,
  'bad-range': 416,
  'query-too-slow': 422,
  busy: 429,
  internal: 500,
  'damaged-blob': 500,
  unavailable: 503,
  'no-runner': 503,
  'too-slow': 504,
} as const;

/** A reply to HEAD has no body, so its problem document travels in this header, percent-encoded. */
export const PROBLEM_HEADER = 'runyard-problem';

export type ErrorCode = keyof typeof ERROR_STATUSES;

/** A failure whose message is meant for the user. Branch on `code`, never on the text. */
export class RunyardError extends Error {
  override readonly name = 'RunyardError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function invalidSpec(message: string): RunyardError {
  return new RunyardError('invalid-spec', message);
}

export function hasErrorCode(error: unknown, ...codes: ErrorCode[]): error is RunyardError {
  return error instanceof RunyardError && codes.includes(error.code);
}
