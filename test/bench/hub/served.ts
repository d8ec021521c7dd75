/** A hub as its own processes, for measuring the API apart from its clients. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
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

const TICKS_A_SECOND = 100;

export function processorSecondsOf(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ').slice(11);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}

export function mongoPid({ folder }: ServedHub): number {
  return Number(readFileSync(join(folder, 'home/mongodb/data/mongod.lock'), 'utf8'));
}

export function connectToMongo(hub: ServedHub): Promise<MongoClient> {
  const [, port] = /--port=(\d+)/.exec(readFileSync(`/proc/${mongoPid(hub)}/cmdline`, 'utf8'))!;
  const password = readFileSync(join(hub.folder, 'home/mongodb/password'), 'utf8').trim();
  return MongoClient.connect(`mongodb://runyard:${password}@127.0.0.1:${port}/runyard?authSource=admin`);
}

export function peakMegabytesOf(pid: number): number {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}
