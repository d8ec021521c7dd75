/** What the commands on tasks, sweeps, models and datasets share. */
import type { Command } from 'commander';
import type { ProjectClient, TagChange, Tags } from '#client';
import { type Connection, withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { chooseProject, findRecord, firstItems, type Kind, requireProject } from '../lookup.ts';
import {
  type ListOptions,
  type ProjectOption,
  projectOption,
  repeated,
  tagOption,
  withListOptions,
} from '../options.ts';
import { note, report } from '../output.ts';
import { formatPairs } from '../views/format.ts';

export interface Found<Item> {
  record: Item;
  project: ProjectClient;
  connection: Connection;
}

/** Records that lack a key come last, so if the first lacks it all do, and the list only looks ranked. */
async function noteEmptySort(
  noun: string,
  [first]: readonly object[],
  sort: ListOptions['sort'],
): Promise<void> {
  const [, list, key] =
    /^[-+]?(metrics|params|tags|summary)\.(.*)$/s.exec([sort ?? []].flat()[0] ?? '') ?? [];
  if (!first || !list || key === undefined) return;
  const known = Object.keys((first as Record<string, object>)[list] ?? {});
  if (known.includes(key)) return;
  const { quote, suggest } = await import('#protocol');
  const hint = known.length > 0 ? ` ${suggest(key, known)}` : '';
  note(`No ${noun} has ${quote(key)} among its ${list}, so that sorts nothing.${hint}`);
}

export function addList<Item extends object>(
  parent: Command,
  kind: Kind<Item>,
  view: (items: Item[]) => string[] | Promise<string[]>,
): void {
  withListOptions(parent.command('list').description(`list ${kind.noun}s, the newest first`)).action(
    ({ project, ...query }: ListOptions) =>
      withHub(async ({ client }) => {
        const { items, hasMore } = await firstItems(kind.of(await chooseProject(client, project)), query);
        if (items.length === 0) await requireProject(client, project);
        await noteEmptySort(kind.noun, items, query.sort);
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

export interface TagOptions {
  tag?: Tags;
  remove?: string[];
}

export const TAG_DESCRIPTION = 'set or remove tags';

export function withTagOptions(command: Command): Command {
  return command
    .addOption(tagOption())
    .option('--remove <key>', 'a tag to remove; may be repeated', repeated);
}

export async function changeTags(
  records: { tag(id: string, change: TagChange): Promise<{ name: string; tags: Tags }> },
  id: string,
  { tag: tags, remove }: TagOptions,
): Promise<void> {
  if (!tags && !remove) throw new CliError('usage', 'Give --tag key=value, or --remove key.');
  const record = await records.tag(id, { tags, remove });
  report(record, () => [`Tags of ${record.name}: ${formatPairs(record.tags) || 'none'}`]);
}
