/** Temporal models draw their neighbours inside a step, where no loader could time it. */
let spentMs = 0;
let isRunning = false;

/** All the time that this thread has spent drawing temporal neighbours. */
export const temporalSamplingMs = (): number => spentMs;

export function asSampling<Result>(draw: () => Result): Result {
  if (isRunning) return draw();
  const started = performance.now();
  isRunning = true;
  try {
    return draw();
  } finally {
    isRunning = false;
    spentMs += performance.now() - started;
  }
}
