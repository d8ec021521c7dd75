/** Finds all of a script's processes in /proc, also those that left its group, as torchrun's workers do. */
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Empty for a process that has ended, or is another user's. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function statOf(pid: number): { isAlive: boolean; group: number; startedAt: number } {
  const stat = read(pid, 'stat');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    isAlive: stat !== '' && fields[0] !== 'Z',
    group: Number(fields[2]),
    startedAt: Number(fields[19]),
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
function shareOf(pid: number): number {
  const rollup = read(pid, 'smaps_rollup');
  return (
    kibibytes(rollup, /^Pss_(?:Anon|Shmem):\s+(\d+)/gm) ??
    kibibytes(rollup, /^Pss:\s+(\d+)/gm) ??
    residentOf(pid)
  );
}

export class Family {
  readonly #group: number;
  readonly #mark: string;
  readonly #startedAt: number;

  /** `mark` is a `NAME=value` that only this script's environment has. */
  constructor(leader: number, mark: string) {
    this.#group = leader;
    this.#mark = `${mark}\0`;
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
        return group === this.#group || read(pid, 'environ').includes(this.#mark);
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
