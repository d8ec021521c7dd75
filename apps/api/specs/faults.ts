/** Checks that say where a spec is wrong, and go on past its first fault. */
import { hasErrorCode, invalidSpec, RunyardError } from '#protocol';

/** A refusal has the first one's message, and the faults of all. */
export function checkEach<Item, Result>(items: readonly Item[], check: (item: Item) => Result): Result[] {
  const results: Result[] = [];
  const errors: RunyardError[] = [];
  for (const item of items) {
    try {
      results.push(check(item));
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-spec')) throw error;
      errors.push(error);
    }
  }
  if (errors.length === 0) return results;
  throw new RunyardError('invalid-spec', errors[0]!.message, {
    faults: errors.flatMap(({ faults }) => faults),
  });
}

export function checkBoth<First, Second>(first: () => First, second: () => Second): [First, Second] {
  return checkEach([first, second], (check) => check()) as [First, Second];
}

/** For a check that does not know which key it is given. */
export function checkAt<Result>(path: string[], check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw hasErrorCode(error, 'invalid-spec') ? invalidSpec(error.message, path) : error;
  }
}
