import { statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { type BackupSummary, checkBackup, type GarbageReport } from '#client';
import { withHub } from '../connection.ts';
import { asFileError, CliError } from '../errors.ts';
import { repeated } from '../options.ts';
import { note, report } from '../output.ts';
import { counted, fittedTable, formatBytes } from '../views/format.ts';

interface Selection {
  project?: string[];
}

function describeContent({ projects, records, blobs, blobBytes }: BackupSummary): string {
  const kinds = ['dataset', 'sweep', 'task', 'model'].map((noun) => counted(records[`${noun}s`] ?? 0, noun));
  const names = projects.length === 1 ? `project ${projects[0]}` : counted(projects.length, 'project');
  return `${names}: ${kinds.join(', ')} and ${counted(blobs, 'blob')} of ${formatBytes(blobBytes)}`;
}

function warn({ warnings }: BackupSummary): void {
  for (const warning of warnings) note(`Warning: ${warning}`);
}

async function backup(path: string, { project, force }: Selection & { force?: boolean }): Promise<void> {
  if (path === '-') throw new CliError('usage', 'A backup is read back to verify it. Name a file.');
  const existing = statSync(path, { throwIfNoEntry: false });
  if (path.endsWith('/') || (existing && !existing.isFile()))
    throw new CliError('file', `${JSON.stringify(path)} is a folder, a pipe or a device. Name a file.`);
  if (existing && !force)
    throw new CliError('conflict', `${path} exists. Name another file, or replace it with --force.`);
  const summary = await withHub(({ client }) => client.maintenance.backup(path, project)).catch(
    (error: NodeJS.ErrnoException) => {
      // The error names the temporary file, if any.
      throw asFileError({ code: error.code }, path) ?? error;
    },
  );
  report({ path, ...summary }, () => [`Backed up ${describeContent(summary)}.`, `Wrote ${path}`]);
  warn(summary);
  if (summary.warnings.length > 0)
    throw new CliError('failed', `${path} can be restored, but lacks what the warnings name.`);
}

async function restore(path: string, { project, check }: Selection & { check?: boolean }): Promise<void> {
  if (check) {
    const summary = await checkBackup(path);
    report(summary, () => [
      `The backup is whole. It has ${describeContent(summary)}.`,
      ...(summary.projects.length > 1 ? summary.projects.map((name) => `  ${name}`) : []),
    ]);
    return warn(summary);
  }
  // A wrong path should not have to wait for a hub to start.
  statSync(path);
  const result = await withHub(({ client }) => client.maintenance.restore(path, project));
  const { projects, alreadyRestored, queued } = result;
  report(result, () => [
    ...alreadyRestored.map(
      (name) => `Project ${name} was restored from this backup before, and is unchanged.`,
    ),
    ...(projects.length > 0 || alreadyRestored.length === 0 ? [`Restored ${describeContent(result)}.`] : []),
    ...(projects.length > 0
      ? ['Tokens are not part of a backup. `runyard token create` makes new ones.']
      : []),
    ...(queued > 0 ? [`Queued for runners: ${counted(queued, 'task')}.`] : []),
  ]);
  warn(result);
}

const GARBAGE = {
  blobs: 'blobs that nothing refers to',
  uploads: 'uploads that were given up',
  chunks: 'chunks of no blob',
  restores: 'records of restores that died',
} as const;

function describeGarbage(found: GarbageReport): string[] {
  const { dryRun, bytes, held, largest } = found;
  const rows = Object.entries(GARBAGE).map(([kind, label]) => {
    const amount = found[kind as keyof typeof GARBAGE];
    return [label, String(amount.count), formatBytes(amount.bytes)];
  });
  const blobs = largest.map(({ sha256, size, projects }) => [sha256, formatBytes(size), projects.join(', ')]);
  const kept = `${counted(held.count, 'unused blob')} of ${formatBytes(held.bytes)}`;
  return [
    ...fittedTable([['what', 'count', 'size'], ...rows]),
    ...(blobs.length > 0 ? ['', ...fittedTable([['largest blobs', 'size', 'projects'], ...blobs])] : []),
    '',
    dryRun ? `Would free ${formatBytes(bytes)}. Nothing was changed.` : `Freed ${formatBytes(bytes)}.`,
    ...(held.count > 0
      ? [`Kept ${kept}: uploaded in the last hour, or in a running backup or restore.`]
      : []),
  ];
}

export function addMaintenance(program: Command): void {
  const projects = (): Option =>
    new Option('-p, --project <name>', 'only this project; may be repeated').argParser(repeated);
  program
    .command('backup')
    .description('write all projects, or some, to one file')
    .argument('<file>', 'the file to write')
    .addOption(projects())
    .option('--force', 'replace the file if it exists')
    .action(backup);
  program
    .command('restore')
    .description("add a backup's projects to a hub that does not have them")
    .argument('<file>', 'what `runyard backup` wrote')
    .addOption(projects())
    .addOption(new Option('--check', 'only verify the file, with no hub').conflicts('project'))
    .action(restore);
  program
    .command('gc')
    .description('erase the content that nothing refers to')
    .option('--dry-run', 'only say what would be erased')
    .action(async (options: { dryRun?: boolean }) => {
      const found = await withHub(({ client }) => client.maintenance.collectGarbage(options));
      report(found, () => describeGarbage(found));
    });
}
