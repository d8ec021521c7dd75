import { join } from 'node:path';
import { Argument, type Command } from 'commander';
import { CATALOGUE, downloadBytes, type FetchedSet, fetchSet, homeFolder, waitForLock } from '#local';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { type ProjectOption, projectOption } from '../options.ts';
import { note, report } from '../output.ts';
import { onStopRequests } from '../signals.ts';
import { type Reading, reportDataset, storeDataset } from '../store-dataset.ts';
import { formatBytes, table } from '../views/format.ts';

function list(): void {
  const sets = Object.entries(CATALOGUE).map(([name, set]) => {
    const { kind, publisher, cite, files } = set;
    return { name, kind, bytes: downloadBytes(set) ?? null, publisher, cite, files };
  });
  report(sets, () =>
    table([
      ['name', 'kind', 'size', 'publisher'],
      ...sets.map(({ name, kind, bytes, publisher }) => [
        name,
        kind,
        bytes ? formatBytes(bytes) : '-',
        publisher,
      ]),
    ]),
  );
}

/** The download ends with the process, and may be cut off anywhere. */
function fetchUnlessStopped(name: string): Promise<FetchedSet> {
  return new Promise((resolve, reject) => {
    const stopListening = onStopRequests(() =>
      reject(new CliError('interrupted', 'Interrupted. Run the command again to go on with the download.')),
    );
    fetchSet(name, CATALOGUE[name]!, note).then(resolve, reject).finally(stopListening);
  });
}

async function readFetched({ path, options }: FetchedSet): Promise<Reading> {
  const { DataError, readDataset } = await import('#data');
  return readDataset(path, options).catch((error: unknown) => {
    if (!(error instanceof DataError)) throw error;
    throw new DataError(
      `${error.message}\nThe download is ${path}. Delete it to fetch it anew, or give it to \`runyard dataset add\` with flags.`,
    );
  });
}

async function fetchAndStore(name: string, { project = name }: ProjectOption): Promise<void> {
  const protocol = await import('#protocol');
  // Checked first, since the download may take long.
  protocol.parseWith(protocol.ProjectName, project, 'invalid-request', ['--project']);
  const reading = await readFetched(await fetchUnlessStopped(name));
  await withHub(async ({ client, interrupted }) => {
    // Or two commands would both find no version, and each store one.
    const lock = await waitForLock(join(homeFolder(), 'run', `store-${name}.lock`), 'exclusive', interrupted);
    const storing = storeDataset(client.project(project), reading, { name, reuse: true });
    await reportDataset(await storing.finally(lock.release));
  });
  note(`If you use it, cite: ${CATALOGUE[name]!.cite}.`);
}

export function addFetch(dataset: Command): void {
  dataset
    .command('fetch')
    .description('download a public dataset and store it, or list those on offer')
    .addArgument(new Argument('[name]', 'leave it out for the list').choices(Object.keys(CATALOGUE)))
    .addOption(projectOption("the project (default: the dataset's name)"))
    .action((name: string | undefined, options: ProjectOption) =>
      name ? fetchAndStore(name, options) : list(),
    );
}
