import type { BlobFault, Client, DataCheckStep } from '#client';
import { note } from '../output.ts';
import { commandLine, counted, formatBytes } from '../views/format.ts';
import { fault, type Finding, ok, warning } from './finding.ts';

const PROGRESS_MS = 10_000;

function describeFault({ sha256, damage, record }: BlobFault): Finding {
  if (!record) {
    const message = `Blob ${sha256} is ${damage}, but no record needs it.`;
    return warning('data', message, `Leave it to the hub, or erase it: ${commandLine('gc')}`);
  }
  const { kind, project, reference } = record;
  const noun = kind === 'checkpoint' ? 'task' : kind;
  const owner = `${kind === 'checkpoint' ? 'a checkpoint of ' : ''}${noun} ${reference}`;
  const remove = commandLine(noun, 'delete', reference, '--project', project);
  return fault(
    'data',
    `Blob ${sha256} is ${damage}. It belongs to ${owner} in project ${JSON.stringify(project)}.`,
    `Store the same content in that project again, which mends it. If it is lost: ${remove}`,
  );
}

export async function checkData(client: Client, deep: boolean): Promise<Finding[]> {
  const summary = ({ blobs, references, hashedBytes }: DataCheckStep): string =>
    `${counted(blobs, 'blob')} and ${counted(references, 'reference')} to them` +
    (deep ? `, and hashed ${formatBytes(hashedBytes)}` : '');
  let notedAt = performance.now();
  const onProgress = (step: DataCheckStep): void => {
    if (performance.now() - notedAt < PROGRESS_MS) return;
    notedAt = performance.now();
    note(`Checked ${summary(step)} so far.`);
  };
  const result = await client.health.checkData({ deep, onProgress });
  if (result.faults.length > 0) return result.faults.map(describeFault);
  return [ok('data', `Checked ${summary(result)}.${deep ? '' : ' --deep also checks their hashes.'}`)];
}
