/** The task cannot work as it is set up. It would fail the same way again, so it is not retried. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
}
