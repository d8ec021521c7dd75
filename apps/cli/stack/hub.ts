import { join } from 'node:path';
import { homeFolder, keptSecret, LOOPBACK, type Running, Service, setting, startServers } from '#local';
import { CliError } from '../errors.ts';
import { note } from '../output.ts';

export interface HubAccess {
  url: string;
  token: string;
}

export interface HubSettings {
  host?: string;
  port: number;
  redisHost?: string;
  leaseSeconds?: number;
}

/** The API of this home, with its servers. Only the home's owner can read what it announces. */
export function hubService(): Service<HubAccess> {
  return new Service('hub');
}

export function tokenFile(): string {
  return join(homeFolder(), 'token');
}

function asListenError(error: unknown, { host = LOOPBACK, port }: HubSettings): CliError | undefined {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (syscall !== 'listen' && syscall !== 'getaddrinfo') return undefined;
  if (code === 'EADDRINUSE' || code === 'EACCES') {
    const cause = code === 'EACCES' ? 'is closed to this user' : 'is in use';
    return new CliError(
      'conflict',
      `Port ${port} ${cause}. Choose another with --port, or 0 for a free one.`,
    );
  }
  const fix = 'Give one that is, or 0.0.0.0 for all of them.';
  return new CliError(
    'usage',
    `--host is ${JSON.stringify(host)}, which is no address of this machine. ${fix}`,
  );
}

function rateLimit(): number | undefined {
  const text = setting('RUNYARD_RATE_LIMIT');
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  const fix = 'Give the requests a second that a token may make, or 0 for no limit.';
  throw new CliError(
    'usage',
    `RUNYARD_RATE_LIMIT is ${JSON.stringify(text)}, which is not a whole number. ${fix}`,
  );
}

export async function startHub({ redisHost, ...settings }: HubSettings): Promise<Running<HubAccess>> {
  const token = setting('RUNYARD_TOKEN') ?? (await keptSecret(tokenFile()));
  const rateLimits = { perToken: rateLimit() };
  // The modules load while the servers start.
  const loading = Promise.all([import('../../api/server.ts'), import('#train'), import('pino')]);
  loading.catch(() => {});
  const servers = await startServers({ redisHost });
  try {
    const [{ startApi }, { recipes }, { pino }] = await loading;
    const api = await startApi({
      ...settings,
      mongoUrl: servers.mongoUrl,
      redisUrl: servers.redisUrl,
      adminToken: token,
      allowedHosts: setting('RUNYARD_ALLOWED_HOSTS')?.match(/[^\s,]+/g) ?? [],
      rateLimits,
      recipes,
      logger: pino({ level: 'warn' }, { write: (line) => note(line.trimEnd()) }),
    });
    return {
      info: { url: api.url, token },
      crashed: servers.crashed,
      stop: () => api.close().finally(servers.stop),
    };
  } catch (error) {
    await servers.stop();
    throw asListenError(error, settings) ?? error;
  }
}
