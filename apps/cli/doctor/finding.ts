export interface Finding {
  check: string;
  /** Only a fault fails the command. */
  status: 'ok' | 'skipped' | 'warning' | 'fault';
  message: string;
  /** Null where nothing needs doing, or where the message says what. */
  fix: string | null;
}

const finding =
  (status: Finding['status']) =>
  (check: string, message: string, fix?: string): Finding => ({ check, status, message, fix: fix ?? null });

export const ok = finding('ok');
export const skipped = finding('skipped');
export const warning = finding('warning');
export const fault = finding('fault');

/** One check's failure must not hide what the others find. Runyard's own errors name their fix. */
export async function attempt(check: string, work: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await work();
  } catch (error) {
    return [fault(check, (error as Error).message)];
  }
}
