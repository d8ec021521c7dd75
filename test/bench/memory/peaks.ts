/** Linux keeps no peak of a process's anonymous memory, so it is sampled. */
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 10;
const SAMPLES_PER_SEARCH = 20;

/** Empty if the process has ended. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

const statusField = (pid: number, field: string): number =>
  Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(procFile(pid, 'status'))?.[1] ?? 0);

function descendants(root: number): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  const parents = pids.map((pid) => statusField(pid, 'PPid'));
  const family = [root];
  for (const parent of family) family.push(...pids.filter((_, i) => parents[i] === parent));
  return family;
}

/** Watches a process and its descendants. `stop` gives the greatest RssAnon, in bytes, for each role. */
export function watchPeaks<Role extends string>(
  root: number,
  roleOf: (command: string) => Role,
): { stop(): Partial<Record<Role, number>> } {
  const peaks: Partial<Record<Role, number>> = {};
  let watched: { pid: number; role: Role }[] = [];
  let samples = 0;
  const timer = setInterval(() => {
    if (samples++ % SAMPLES_PER_SEARCH === 0)
      watched = descendants(root).map((pid) => ({ pid, role: roleOf(procFile(pid, 'cmdline')) }));
    for (const { pid, role } of watched)
      peaks[role] = Math.max(peaks[role] ?? 0, 1024 * statusField(pid, 'RssAnon'));
  }, SAMPLE_MS);
  return {
    stop() {
      clearInterval(timer);
      return peaks;
    },
  };
}
