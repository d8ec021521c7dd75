/** What a token that is not an attempt's may do. */
import { quote, RunyardError, type Role, type Script } from '#protocol';
import { reaches, type Reach } from '#store';

export interface Grant {
  /** Null for the hub's own token. */
  id: string | null;
  name: string;
  role: Role;
  projects: Reach;
}

/** The roles whose routes each role may call. */
const INCLUDES: Record<Role, readonly Role[]> = {
  read: ['read'],
  write: ['read', 'write'],
  scripts: ['read', 'write', 'scripts'],
  runner: ['runner'],
  admin: ['read', 'write', 'scripts', 'runner', 'admin'],
};

/** Any of the `needed` will do. */
export function requireRole({ name, role }: Grant, needed: readonly Role[], what = 'this'): void {
  if (needed.some((each) => INCLUDES[role].includes(each))) return;
  const message = `The token ${quote(name)} has the role ${role}, but ${what} needs the role ${needed.join(' or ')}.`;
  throw new RunyardError('forbidden', `${message} Ask an admin for such a token.`);
}

/** For whatever would make a runner start this task or sweep. */
export function requireMayRun(grant: Grant, { script }: { script?: Script | null }): void {
  if (script) requireRole(grant, ['scripts'], 'running a script');
}

export function requireProject(grant: Grant, project: string): void {
  if (!reaches(grant.projects, project)) throw beyondProjects(grant, `reach project ${quote(project)}`);
}

export function beyondProjects({ name, projects }: Grant, action: string): RunyardError {
  const message = `The token ${quote(name)} is limited to ${projects?.map(quote).join(', ')}, so it cannot ${action}.`;
  return new RunyardError('forbidden', `${message} Use a project of its own, or another token.`);
}
