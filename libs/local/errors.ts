/** Something about this machine that its user must put right. The message says how. */
export class SetupError extends Error {
  override name = 'SetupError';
}

/** Whether a system call failed with this code, such as `ENOENT`. */
export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}
