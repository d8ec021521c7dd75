const TERMINAL_INTERVAL_MS = 250;
const PIPE_INTERVAL_MS = 15_000;

/** Announces slow work on standard error, and shows that it goes on. */
export async function withProgress<T>(
  label: string,
  work: () => Promise<T>,
  detail: () => string = () => '',
): Promise<T> {
  const { stderr } = process;
  const started = Date.now();
  const show = (state: string, end: string): void => {
    const seconds = `${Math.round((Date.now() - started) / 1000)} s`;
    const line = `${label}: ${[state, seconds].filter(Boolean).join(', ')}`;
    // A line that wraps cannot be drawn over.
    if (stderr.isTTY) stderr.write(`\r\x1b[K${line.slice(0, (stderr.columns || 80) - 1)}${end}`);
    else stderr.write(`${line}\n`);
  };

  stderr.write(stderr.isTTY ? label : `${label}\n`);
  const timer = setInterval(() => show(detail(), ''), stderr.isTTY ? TERMINAL_INTERVAL_MS : PIPE_INTERVAL_MS);
  let outcome = 'failed';
  try {
    const result = await work();
    outcome = 'done';
    return result;
  } finally {
    clearInterval(timer);
    show(outcome, '\n');
  }
}
