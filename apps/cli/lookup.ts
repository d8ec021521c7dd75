/** Finds what the user means when they leave out a project, or give a name for an id. */
import {
  type Client,
  DEFAULT_PROJECT,
  hasErrorCode,
  type ModelRecord,
  type ProjectClient,
  type Records,
} from '#client';
import { CliError } from './errors.ts';

const ID = /^[0-9a-f]{24}$/;
const LISTED_MATCHES = 5;

async function projectNames(client: Client): Promise<string[]> {
  return (await client.projects.find()).map(({ name }) => name);
}

/** The named project; else the only one; else the default one. */
export async function chooseProject(client: Client, named: string | undefined): Promise<ProjectClient> {
  if (named !== undefined) return client.project(named);
  const names = await projectNames(client);
  if (names.length === 1) return client.project(names[0]!);
  if (names.length === 0 || names.includes(DEFAULT_PROJECT)) return client.project(DEFAULT_PROJECT);
  throw new CliError('usage', `There are several projects. Choose one with --project: ${names.join(', ')}.`);
}

/** A misspelt project is refused with the nearest name. */
export async function requireProject(client: Client, named: string | undefined): Promise<void> {
  if (named !== undefined) await client.projects.get(named);
}

export interface Kind<Item> {
  noun: string;
  of(project: ProjectClient): Pick<Records<Item>, 'list' | 'top' | 'count' | 'deleteMany'>;
}

/** Undefined if `NAME@alias` is no alias, since it may be a model's own name. */
async function findAliased(
  client: Client,
  reference: string,
  named: string | undefined,
): Promise<ModelRecord | undefined> {
  const holders: ModelRecord[] = [];
  const names = named === undefined ? await projectNames(client) : [named];
  let miss: unknown;
  for (const name of names) {
    try {
      holders.push(await client.project(name).models.get(reference));
    } catch (error) {
      // An ambiguous alias must not give way to another project's.
      const isName = !reference.startsWith('@') && hasErrorCode(error, 'invalid-request');
      if (!isName && !hasErrorCode(error, 'not-found')) throw error;
      miss = error;
    }
  }
  if (holders.length > 1) {
    const projects = holders.map(({ project }) => project).join(', ');
    throw new CliError(
      'conflict',
      `Several projects have ${reference}. Choose one with --project: ${projects}.`,
    );
  }
  if (holders[0] || !reference.startsWith('@')) return holders[0];
  await requireProject(client, named);
  if (names.length === 1) throw miss;
  throw new CliError(
    'not-found',
    `No project has the alias ${JSON.stringify(reference)}. "runyard alias list --project NAME" shows a project's.`,
  );
}

/** The one record with this id or name, in the named project or in any. */
export async function findRecord<Item extends { id: string; project: string }>(
  client: Client,
  { noun, of }: Kind<Item>,
  reference: string,
  named: string | undefined,
): Promise<{ record: Item; project: ProjectClient }> {
  if (noun === 'model' && reference.includes('@')) {
    const aliased = await findAliased(client, reference, named);
    if (aliased) return findRecord(client, { noun, of }, aliased.id, aliased.project);
  }
  const field = ID.test(reference) ? 'id' : 'name';
  const matches: Item[] = [];
  for (const name of named === undefined ? await projectNames(client) : [named]) {
    const query = { where: { [field]: reference }, limit: LISTED_MATCHES };
    matches.push(...(await of(client.project(name)).list(query)).items);
  }
  const [record, another] = matches;
  if (record && !another) return { record, project: client.project(record.project) };
  const quoted = JSON.stringify(reference);
  if (another) {
    const ids = matches.slice(0, LISTED_MATCHES).map(({ id }) => id);
    throw new CliError('conflict', `Several ${noun}s are called ${quoted}. Give an id: ${ids.join(', ')}.`);
  }
  await requireProject(client, named);
  const place = named === undefined ? '' : ` in project ${JSON.stringify(named)}`;
  throw new CliError(
    'not-found',
    `No ${noun}${place} has the ${field} ${quoted}. "runyard ${noun} list" shows them.`,
  );
}
