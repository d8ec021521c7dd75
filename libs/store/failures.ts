import { MongoNetworkError, MongoServerError, MongoServerSelectionError } from 'mongodb';
import { RunyardError } from '#protocol';

const TIME_LIMIT_EXCEEDED = 50;
/** The server is shutting down, has restarted and forgotten a cursor, has lost its peers or is no longer the primary. */
const PASSING_FAULTS = [
  6, 7, 43, 64, 89, 91, 133, 175, 189, 237, 262, 9001, 10107, 11600, 11602, 13435, 13436,
];

/** A database error that is no fault of the program, in the user's words. */
export function explainFailure(error: unknown): RunyardError | undefined {
  const code = error instanceof MongoServerError ? Number(error.code) : 0;
  if (code === TIME_LIMIT_EXCEEDED) {
    return new RunyardError('query-too-slow', 'The query ran out of time. Narrow it with where.');
  }
  // A bulk write wraps the error that stopped it.
  const cause = error instanceof MongoServerError ? error.errorResponse : error;
  if (
    cause instanceof MongoNetworkError ||
    // The driver passes on the socket's own error if the server has just hung up.
    (cause as NodeJS.ErrnoException | undefined)?.code === 'EPIPE' ||
    cause instanceof MongoServerSelectionError ||
    PASSING_FAULTS.includes(code)
  ) {
    return new RunyardError('unavailable', 'The API cannot reach MongoDB. Try again shortly.', {
      cause: error,
    });
  }
  return undefined;
}
