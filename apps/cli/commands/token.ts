import { type Command, Option } from 'commander';
import type { Role, TokenRecord } from '#client';
import { withHub } from '../connection.ts';
import { repeated } from '../options.ts';
import { note, report } from '../output.ts';
import { formatTime, table } from '../views/format.ts';

const ROLES: Record<Role, string> = {
  read: 'reads, and asks for predictions',
  write: 'also stores, deletes and runs built-in tasks',
  scripts: 'also runs scripts, and so any code on runners that allow them',
  runner: "does a runner's work, and nothing else",
  admin: 'does everything, in every project',
};

const projectsOf = ({ projects }: TokenRecord): string => projects?.join(', ') ?? '(all)';

function tokenTable(tokens: readonly TokenRecord[]): string[] {
  return table([
    ['name', 'role', 'projects', 'created', 'revoked'],
    ...tokens.map((token) => [
      token.name,
      token.role,
      projectsOf(token),
      formatTime(token.createdAt),
      token.revokedAt ? formatTime(token.revokedAt) : '',
    ]),
  ]);
}

async function create(name: string, { role, project }: { role: Role; project?: string[] }): Promise<void> {
  const created = await withHub(({ client }) => client.tokens.create({ name, role, projects: project }));
  note(
    `Token ${name} has the role ${role}. Projects: ${projectsOf(created)}. Keep it: it is not shown again.`,
  );
  report(created, () => [created.token]);
}

export function addToken(program: Command): void {
  const parent = program.command('token').description('create, list and revoke tokens');
  parent
    .command('create')
    .description('make a token, and print it once')
    .argument('<name>', 'who or what will hold it')
    .addOption(
      new Option('--role <role>', 'what it may do').choices(Object.keys(ROLES)).makeOptionMandatory(),
    )
    .option('-p, --project <name>', 'a project that it reaches; may be repeated (default: all)', repeated)
    .addHelpText('after', ['\nRoles:', ...table(Object.entries(ROLES))].join('\n  '))
    .action(create);
  parent
    .command('list')
    .description('list the tokens, without their secrets')
    .action(async () => {
      const tokens = await withHub(({ client }) => client.tokens.list());
      report(tokens, () => (tokens.length > 0 ? tokenTable(tokens) : ["No tokens yet, but the hub's own."]));
    });
  parent
    .command('revoke')
    .description('end a token, with its links and event streams')
    .argument('<token>', 'its name or id')
    .action(async (reference: string) => {
      const token = await withHub(({ client }) => client.tokens.revoke(reference));
      report(token, () => tokenTable([token]));
    });
}
