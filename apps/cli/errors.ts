const EXIT_CODES = { usage: 2, interrupted: 130 } as const;

type CliErrorCode =
  keyof typeof EXIT_CODES | 'failed' | 'cancelled' | 'not-found' | 'conflict' | 'file' | 'timeout';

/** A failure that the command itself finds. Its message is meant for the user. */
export class CliError extends Error {
  override readonly name = 'CliError';
  readonly code: CliErrorCode;
  /** The task or sweep that did not succeed, for `--json`. */
  readonly record: object | undefined;

  constructor(code: CliErrorCode, message: string, record?: object) {
    super(message);
    this.code = code;
    this.record = record;
  }
}

export interface Failure {
  code: string;
  message: string;
  record?: object;
  exitCode: number;
}

/** By name, because importing the classes would load their libraries. */
const LIBRARY_CODES: Record<string, string> = { DataError: 'invalid-data', SetupError: 'setup' };

const FILE_CAUSES: Record<string, string> = {
  ENOENT: 'does not exist. Check the path.',
  EACCES: 'may not be used by this user. Check its permissions.',
  EISDIR: 'is a folder. Name a file.',
  ENOTDIR: 'has a file where a folder should be. Check the path.',
  EEXIST: 'is a file. Name a folder.',
  EROFS: 'is on a read-only disk. Name another place.',
  ENOSPC: 'is on a full disk. Make room.',
};

/** A system call's failure in plain words. `path` is for the calls whose errors name none. */
export function asFileError(error: unknown, path?: string): CliError | undefined {
  const { code = '', path: named = path } = error as NodeJS.ErrnoException;
  const cause = FILE_CAUSES[code];
  return cause && named !== undefined ? new CliError('file', `${JSON.stringify(named)} ${cause}`) : undefined;
}

export function describeFailure(thrown: unknown): Failure {
  const error = thrown instanceof Error ? (asFileError(thrown) ?? thrown) : new Error(String(thrown));
  const { name, message, stack = message } = error;
  if (error instanceof CliError) {
    const { code, record } = error;
    return {
      code,
      message,
      record,
      exitCode: code === 'usage' || code === 'interrupted' ? EXIT_CODES[code] : 1,
    };
  }
  const code = name === 'RunyardError' && 'code' in error ? String(error.code) : LIBRARY_CODES[name];
  return code ? { code, message, exitCode: 1 } : { code: 'internal', message: stack, exitCode: 1 };
}
