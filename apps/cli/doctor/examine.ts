import { requireFlock } from '#local';
import { checkDisks } from './disks.ts';
import { attempt, type Finding, ok } from './finding.ts';
import { checkHub } from './hub.ts';
import { checkRunner } from './runner.ts';

export interface DoctorOptions {
  deep?: boolean;
  runner: boolean;
}

const ORDER = [
  'hub',
  'token',
  'mongodb',
  'redis',
  'queues',
  'clock',
  'disk',
  'tools',
  'libtorch',
  'addon',
  'gpu',
  'data',
];

export async function examine({ deep = false, runner }: DoctorOptions): Promise<Finding[]> {
  const findings = await Promise.all([
    checkHub(deep),
    checkDisks(),
    attempt('tools', () => [ok('tools', `Node ${process.versions.node}, and ${requireFlock()}.`)]),
    runner ? checkRunner() : [],
  ]);
  return findings.flat().sort((a, b) => ORDER.indexOf(a.check) - ORDER.indexOf(b.check));
}
