import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Under npm, one Ctrl-C arrives twice: from the terminal, and passed on. */
const ECHO_MS = 300;

/**
 * Takes the next step on each request to stop, and exits when none is left. Exiting is always safe:
 * whatever this process started ends by itself. Returns a function that stops listening.
 */
export function onStopRequests(...steps: ((signal: NodeJS.Signals) => void)[]): () => void {
  let lastAt = -Infinity;
  const listener = (signal: NodeJS.Signals): void => {
    if (performance.now() - lastAt < ECHO_MS) return;
    lastAt = performance.now();
    const step = steps.shift() ?? (() => process.exit(128 + constants.signals[signal]));
    step(signal);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, listener);
  return () => STOP_SIGNALS.forEach((signal) => process.off(signal, listener));
}
