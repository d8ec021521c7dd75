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
  'rate-limited': 429,
  internal: 500,
  'damaged-blob': 500,
  unavailable: 503,
  'no-runner': 503,
  'too-slow': 504,
} as const;

/** A reply to HEAD has no body, so its problem document travels in this header, percent-encoded. */
export const PROBLEM_HEADER = 'runyard-problem';

export type ErrorCode = keyof typeof ERROR_STATUSES;

/** One thing that is wrong with an input, and the key that it is at. An empty path stands for the whole. */
export interface Fault {
  path: string[];
  message: string;
}

/** A failure whose message is meant for the user. Branch on `code`, never on the text. */
export class RunyardError extends Error {
  override readonly name = 'RunyardError';
  readonly code: ErrorCode;
  readonly #faults: readonly Fault[] | undefined;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions & { faults?: readonly Fault[] }) {
    super(message, options);
    this.code = code;
    this.#faults = options?.faults;
  }

  /** At least one. The message may tell of only the first few. */
  get faults(): readonly Fault[] {
    return this.#faults ?? [{ path: [], message: this.message }];
  }
}

export function invalidSpec(message: string, path: string[] = []): RunyardError {
  return new RunyardError('invalid-spec', message, { faults: [{ path, message }] });
}

/** The same faults at the same keys, in other words. */
export function reworded(error: RunyardError, reword: (message: string) => string): RunyardError {
  const faults = error.faults.map(({ path, message }) => ({ path, message: reword(message) }));
  return new RunyardError('invalid-spec', reword(error.message), { faults });
}

export function hasErrorCode(error: unknown, ...codes: ErrorCode[]): error is RunyardError {
  return error instanceof RunyardError && codes.includes(error.code);
}
