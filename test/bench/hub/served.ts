/** A hub as its own processes, for measuring the API apart from its clients. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withCommand } from '../commands.ts';

export interface ServedHub {
  url: string;
  token: string;
  /** Of the API. */
  pid: number;
  folder: string;
}

export function withServedHub<Result>(use: (hub: ServedHub) => Promise<Result>): Promise<Result> {
  return withCommand(['serve', '--port', '0'], (folder, pid, report) => {
    const { url } = JSON.parse(report) as { url: string };
    return use({ url, token: readFileSync(join(folder, 'home', 'token'), 'utf8').trim(), pid, folder });
  });
}

export function peakMegabytesOf(pid: number): number {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}
