/** Finds all of a task's processes in /proc, also those that left its group, as torchrun's workers do. */
import { readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** The unit of times in /proc, whatever the kernel's own tick. */
const TICKS_PER_SECOND = 100;

/** Empty for a process that has ended, or is another user's. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function statOf(pid: number): { isAlive: boolean; group: number; startedAt: number; ticks: number } {
  const stat = read(pid, 'stat');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    isAlive: stat !== '' && fields[0] !== 'Z',
    group: Number(fields[2]),
    startedAt: Number(fields[19]),
    // User and system time: its own, and that of the children that it has waited for.
    ticks: fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0),
  };
}

function kibibytes(text: string, lines: RegExp): number | undefined {
  const values = [...text.matchAll(lines)].map(([, value]) => Number(value));
  return values.length > 0 ? values.reduce((sum, value) => sum + value) : undefined;
}

function residentOf(pid: number): number {
  return kibibytes(read(pid, 'status'), /^VmRSS:\s+(\d+)/gm) ?? 0;
}

/** Pages that forked workers share count once, and mapped files, which the kernel can drop, not at all. */
function shareOf(pid: number, rollup = read(pid, 'smaps_rollup')): number {
  return (
    kibibytes(rollup, /^Pss_(?:Anon|Shmem):\s+(\d+)/gm) ??
    kibibytes(rollup, /^Pss:\s+(\d+)/gm) ??
    residentOf(pid)
  );
}

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

/** The sum of `shareOf`. Page tables are walked only if shared pages could make a tenth of a difference. */
async function jointKibibytes(pids: readonly number[]): Promise<number> {
  const rough = pids.map(
    (pid) => kibibytes(read(pid, 'status'), /^Rss(?:Anon|Shmem):\s+(\d+)/gm) ?? residentOf(pid),
  );
  if (sumOf(rough) <= 1.1 * Math.max(...rough)) return sumOf(rough);
  const exact = pids.map(async (pid) =>
    shareOf(pid, await readFile(`/proc/${pid}/smaps_rollup`, 'utf8').catch(() => '')),
  );
  return sumOf(await Promise.all(exact));
}

export class Family {
  readonly #group: number;
  readonly #mark: string | undefined;
  readonly #startedAt: number;
  #measured: number[] = [];

  /** `mark` is a `NAME=value` that only this script's environment has. Without it, only the group counts. */
  constructor(leader: number, mark?: string) {
    this.#group = leader;
    this.#mark = mark && `${mark}\0`;
    this.#startedAt = statOf(leader).startedAt;
  }

  /** The MiB that they use together, if that is more than `limit`. */
  memoryOver(limit: number): number | undefined {
    const members = this.#members();
    const total = (measure: (pid: number) => number): number =>
      members.reduce((sum, pid) => sum + measure(pid), 0) / 1024;
    // The exact measure walks the page tables, so it is taken only when the rough one is over.
    const used = total(residentOf) > limit ? total(shareOf) : 0;
    return used > limit ? used : undefined;
  }

  /** Their processor time so far and their memory now, or undefined if none is left. */
  async use(): Promise<{ atSeconds: number; cpuSeconds: number; memoryBytes: number } | undefined> {
    const members = this.#members();
    if (members.length === 0) return undefined;
    // A zombie's time is not its parent's yet. Left out, it would come back later as a peak.
    const zombies = this.#measured.filter((pid) => !statOf(pid).isAlive && statOf(pid).ticks > 0);
    this.#measured = [...new Set([...members, ...zombies])];
    return {
      atSeconds: performance.now() / 1000,
      cpuSeconds: sumOf(this.#measured.map((pid) => statOf(pid).ticks)) / TICKS_PER_SECOND,
      memoryBytes: 1024 * (await jointKibibytes(members)),
    };
  }

  /** Resolves once none is left. */
  async kill(): Promise<void> {
    while (this.#members().filter(killOne).length > 0) await sleep(25);
  }

  #members(): number[] {
    return readdirSync('/proc')
      .map(Number)
      .filter((pid) => {
        if (!Number.isInteger(pid)) return false;
        const { isAlive, group, startedAt } = statOf(pid);
        if (!isAlive || startedAt < this.#startedAt) return false;
        return (
          group === this.#group || (this.#mark !== undefined && read(pid, 'environ').includes(this.#mark))
        );
      });
  }
}

function killOne(pid: number): boolean {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}
