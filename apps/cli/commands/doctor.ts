import type { Command } from 'commander';
import type { DoctorOptions } from '../doctor/examine.ts';
import type { Finding } from '../doctor/finding.ts';
import { CliError } from '../errors.ts';
import { report } from '../output.ts';
import { counted, table } from '../views/format.ts';

const SHOWN_OF_A_KIND = 20;

function describe(findings: readonly Finding[]): string[] {
  const counts = new Map<string, number>();
  const rows = findings.flatMap(({ status, check, message, fix }) => {
    const count = (counts.get(`${status} ${check}`) ?? 0) + 1;
    counts.set(`${status} ${check}`, count);
    if (count === SHOWN_OF_A_KIND + 1) return [[status, check, 'There are more, which --json lists.']];
    if (count > SHOWN_OF_A_KIND) return [];
    return [[status, check, message], ...(fix ? [['', '', `Fix: ${fix}`]] : [])];
  });
  return table(rows);
}

async function doctor(options: DoctorOptions): Promise<void> {
  const findings = await (await import('../doctor/examine.ts')).examine(options);
  const faults = findings.filter(({ status }) => status === 'fault').length;
  report({ faults, findings }, () => describe(findings));
  if (faults > 0) throw new CliError('failed', `Found ${counted(faults, 'fault')}.`);
}

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check the servers, this machine and the stored data, and say how to mend each fault')
    .option('--deep', 'also read every blob and check its hash')
    .option('--no-runner', 'leave out the build tools, LibTorch, the addon and GPUs')
    .action(doctor);
}
