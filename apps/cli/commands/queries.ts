/** Finding, counting and deleting by filter, which is the same for every kind of record. */
import { type Command, Option } from 'commander';
import { type DeleteManyQuery, firstItems, type ProjectClient, type Where } from '#client';
import { type Connection, withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { filterOf, type FilterOptions, withFilterOptions } from '../filter.ts';
import { chooseProject, type Kind, requireProject } from '../lookup.ts';
import { repeated, wholeNumber } from '../options.ts';
import { note, report } from '../output.ts';
import { counted } from '../views/format.ts';

type View<Shown> = (shown: Shown) => string[] | Promise<string[]>;

interface QueryOptions extends FilterOptions {
  sort?: string[];
  limit?: number;
  all?: boolean;
}

interface DeleteOptions extends FilterOptions {
  all?: boolean;
  dryRun?: boolean;
  withModels?: boolean;
}

/** The one record that an argument names. */
interface Doomed {
  id: string;
  name: string;
  remove(models: DeleteManyQuery['models']): Promise<void>;
}

const DEFAULT_LIMIT = 50;

/** Records that lack a key come last, so if the first lacks it all do, and the list only looks ranked. */
async function emptySort(
  noun: string,
  first: object | undefined,
  [sort = '']: string[] = [],
): Promise<string | undefined> {
  const [, list, key] = /^[-+]?(metrics|params|tags|summary|results|values)\.(.*)$/s.exec(sort) ?? [];
  if (!first || !list || key === undefined) return undefined;
  const known = Object.keys((first as Record<string, object>)[list] ?? {});
  if (known.includes(key)) return undefined;
  const { quote, suggest } = await import('#protocol');
  const hint = known.length > 0 ? ` ${suggest(key, known)}` : '';
  return `No ${noun} has ${quote(key)} among its ${list}, so that sorts nothing.${hint}`;
}

/** Adds a subcommand that acts on the records that its options choose. */
export function addFiltered<Options extends FilterOptions>(
  command: Command,
  noun: string,
  action: (project: ProjectClient, where: Where | undefined, options: Options) => Promise<void>,
): Command {
  return withFilterOptions(command, noun).action((options: Options) =>
    withHub(async ({ client }) => {
      await requireProject(client, options.project);
      await action(await chooseProject(client, options.project), filterOf(options), options);
    }),
  );
}

function withSort(command: Command): Command {
  return command.option(
    '--sort <field>',
    'a field, with - in front for descending order; may be repeated',
    repeated,
  );
}

/** Adds `list`, `top` and `count`. Without `describe`, `top` prints a table of one row. */
export function addQueries<Item extends object>(
  parent: Command,
  { noun, of }: Kind<Item>,
  table: View<Item[]>,
  describe: View<Item> = (item) => table([item]),
): void {
  const list = parent.command('list').description(`list ${noun}s, the newest first`);
  addFiltered<QueryOptions>(list, noun, async (project, where, { sort, all, limit = DEFAULT_LIMIT }) => {
    const { items, hasMore } = await firstItems(of(project), { where, sort, limit: all ? Infinity : limit });
    const warning = await emptySort(noun, items[0], sort);
    if (warning) note(warning);
    const lines = items.length > 0 ? await table(items) : [`No ${noun}s found.`];
    report(items, () => lines);
    if (hasMore) note(`There are more than these ${items.length}. Raise --limit, or add --all.`);
  });
  withSort(list)
    .option('--limit <count>', `the most to list (default: ${DEFAULT_LIMIT})`, wholeNumber(1, 1_000_000))
    .addOption(new Option('--all', 'list every match').conflicts('limit'));

  const top = parent
    .command('top')
    .description(`print the first ${noun} in the order of --sort, or the newest`);
  addFiltered<QueryOptions>(top, noun, async (project, where, { sort }) => {
    const first = await of(project).top({ where, sort });
    if (!first) throw new CliError('not-found', `No ${noun} in project ${project.name} matches.`);
    const warning = await emptySort(noun, first, sort);
    if (warning) throw new CliError('not-found', warning);
    const lines = await describe(first);
    report(first, () => lines);
  });
  withSort(top);

  addFiltered(parent.command('count').description(`count ${noun}s`), noun, async (project, where) => {
    const count = await of(project).count(where);
    report({ count }, () => [String(count)]);
  });
}

function requireOneChoice(noun: string, choices: { one: boolean; filter: boolean; all: boolean }): void {
  const given = Object.values(choices).filter(Boolean).length;
  if (given > 1) throw new CliError('usage', `Give only one of these: one ${noun}, a filter, or --all.`);
  if (given === 0) {
    throw new CliError(
      'usage',
      `Nothing says which ${noun}s to delete. Give a filter such as --where, or --all for every one.`,
    );
  }
}

/** Adds `delete`, by filter and, where there is a way to `find` one, by argument. */
export function addDelete<Item>(
  parent: Command,
  { noun, of }: Kind<Item>,
  description: string,
  find?: (connection: Connection, reference: string, project: string | undefined) => Promise<Doomed>,
): Command {
  const command = parent.command('delete').description(description);
  if (find) command.argument(`[${noun}]`, `one ${noun}, in place of a filter`);
  return withFilterOptions(command, noun)
    .option('--all', `every ${noun} of the project`)
    .option('--dry-run', 'only say what would be deleted')
    .action(async () => {
      const [reference] = command.args;
      const options = command.opts<DeleteOptions>();
      const { all = false, dryRun = false } = options;
      const where = filterOf(options);
      requireOneChoice(noun, { one: reference !== undefined, filter: where !== undefined, all });
      const models = options.withModels ? 'delete' : undefined;
      const done = (deleted: string | number, what: string): void =>
        report({ deleted, ...(dryRun && { dryRun }) }, () => [
          `${dryRun ? 'Would delete' : 'Deleted'} ${what}.`,
        ]);
      await withHub(async (connection) => {
        if (find && reference !== undefined) {
          const { id, name, remove } = await find(connection, reference, options.project);
          if (!dryRun) await remove(models);
          return done(id, `${noun} ${name}`);
        }
        await requireProject(connection.client, options.project);
        const project = await chooseProject(connection.client, options.project);
        const count = await of(project).deleteMany({ where, all, dryRun, models });
        done(count, `${counted(count, noun)} of project ${project.name}`);
      });
    });
}
