/** What the commands on tasks, sweeps, models and datasets share. */
import type { Command } from 'commander';
import type { ProjectClient } from '#client';
import { type Connection, withHub } from '../connection.ts';
import { chooseProject, findRecord, firstItems, type Kind } from '../lookup.ts';
import { type ListOptions, type ProjectOption, projectOption, withListOptions } from '../options.ts';
import { note, report } from '../output.ts';

export interface Found<Item> {
  record: Item;
  project: ProjectClient;
  connection: Connection;
}

export function addList<Item>(
  parent: Command,
  kind: Kind<Item>,
  view: (items: Item[]) => string[] | Promise<string[]>,
): void {
  withListOptions(parent.command('list').description(`list ${kind.noun}s, the newest first`)).action(
    ({ project, ...query }: ListOptions) =>
      withHub(async ({ client }) => {
        const { items, hasMore } = await firstItems(kind.of(await chooseProject(client, project)), query);
        const lines = items.length > 0 ? await view(items) : [`No ${kind.noun}s found.`];
        report(items, () => lines);
        if (hasMore) note(`There are more than these ${items.length}. Raise --limit to see them.`);
      }),
  );
}

/** Adds a subcommand that acts on one record, given by its id or name. */
export function addAction<Item extends { id: string; project: string }, Options = object>(
  parent: Command,
  kind: Kind<Item>,
  name: string,
  description: string,
  action: (found: Found<Item>, options: Options) => Promise<void> | void,
): Command {
  return parent
    .command(name)
    .description(description)
    .argument(`<${kind.noun}>`, 'its id or name')
    .addOption(projectOption('the project to look in; all by default'))
    .action((reference: string, options: Options & ProjectOption) =>
      withHub(async (connection) => {
        const found = await findRecord(connection.client, kind, reference, options.project);
        await action({ ...found, connection }, options);
      }),
    );
}

export function withDownloadOptions(command: Command, defaultFolder: string): Command {
  return command
    .option('-o, --output <folder>', `where to put the files (default: ${defaultFolder})`)
    .option('--force', 'replace files that exist');
}

export function reportFiles(files: readonly string[]): void {
  report({ files }, () => files.map((path) => `Wrote ${path}`));
}

export function reportDeleted(noun: string, { id }: { id: string }, name: string): void {
  report({ deleted: id }, () => [`Deleted ${noun} ${name}.`]);
}
