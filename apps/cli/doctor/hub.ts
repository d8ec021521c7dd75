import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Client, hasErrorCode, type HubHealth } from '#client';
import { homeFolder, packageVersion, setting } from '#local';
import { namedHub } from '../connection.ts';
import { type HubAccess, hubService } from '../stack/hub.ts';
import { joinHub } from '../stack/temporary.ts';
import { commandLine, counted } from '../views/format.ts';
import { checkData } from './data.ts';
import { attempt, fault, type Finding, ok, skipped, warning } from './finding.ts';
import { checkServersOfNoHub, judgeClock, judgeMongo, judgeRedis } from './servers.ts';

/** Longer than the hub waits for its servers. */
const ANSWER_SECONDS = 10;

async function findHub(): Promise<HubAccess | undefined> {
  const named = await namedHub();
  if (named) return named;
  const own = await hubService().find();
  return own && { url: own.info.url, token: setting('RUNYARD_TOKEN') ?? own.info.token };
}

async function checkQueues(client: Client): Promise<Finding[]> {
  const waiting = (await client.health.queues()).filter(({ queued }) => queued > 0);
  if (waiting.length === 0) return [ok('queues', 'No task is waiting.')];
  return waiting.map(({ name, queued, runners, problem }) => {
    const state = `Queue ${name} has ${counted(queued, 'task')} waiting`;
    if (!problem) return ok('queues', `${state}, and ${counted(runners, 'runner')}.`);
    const start = commandLine('runner', '--queue', name);
    const fix = `Resume a drained runner, or start one (with --allow-scripts for scripts): ${start}`;
    return warning('queues', `${state}. ${problem}`, fix);
  });
}

/** A user who asks for hashes must not take a success for proof of them. */
function unchecked(needed: string, deep: boolean): Finding[] {
  const message = `Not checked, since that needs ${needed}.`;
  return [skipped('queues', message), (deep ? fault : skipped)('data', message)];
}

async function withoutHub(why: Finding, deep: boolean): Promise<Finding[]> {
  return [why, ...(await checkServersOfNoHub()), ...unchecked('a hub that answers', deep)];
}

async function explainRefusal(error: unknown, url: string, deep: boolean): Promise<Finding[]> {
  const answers = ok('hub', `The hub at ${url} answers.`);
  const { name, message, cause } = error as Error;
  if (hasErrorCode(error, 'unauthorized', 'forbidden')) {
    const fix = `Set RUNYARD_TOKEN to the file "token" in the hub's home, or have an admin make one: ${commandLine('token', 'create')}`;
    const verdict = hasErrorCode(error, 'forbidden')
      ? ok('token', "The hub accepts it, though not as an admin's.")
      : fault('token', message, fix);
    return [answers, verdict, ...unchecked("an admin's token", deep)];
  }
  // The API's own answer, when it cannot look the token up. A lost connection has a cause.
  if (hasErrorCode(error, 'unavailable') && !cause)
    return [answers, ...judgeMongo({ problem: message }, "the API's"), ...unchecked('MongoDB', deep)];
  if (hasErrorCode(error, 'not-found')) {
    const fix = 'Upgrade it, or take any path off RUNYARD_URL.';
    return withoutHub(fault('hub', `The hub at ${url} has no health route.`, fix), deep);
  }
  const silence = `The hub at ${url} did not answer within ${ANSWER_SECONDS} s.`;
  const fix = `Correct RUNYARD_URL, or start the hub on its machine: ${commandLine('serve')}`;
  return withoutHub(fault('hub', name === 'TimeoutError' ? silence : message, fix), deep);
}

function judgeVersion(url: string, { version }: HubHealth): Finding {
  const own = packageVersion();
  if (version === own) return ok('hub', `The hub at ${url} answers, as Runyard ${version}.`);
  return warning(
    'hub',
    `The hub at ${url} is Runyard ${version}, and this is ${own}.`,
    'Upgrade the older one.',
  );
}

async function checkRunningHub(hub: HubAccess, deep: boolean): Promise<Finding[]> {
  const access = { ...hub, retrySeconds: 0 };
  const sentAt = Date.now();
  let health: HubHealth;
  try {
    health = await new Client({
      ...access,
      signal: AbortSignal.timeout(ANSWER_SECONDS * 1000),
    }).health.servers();
  } catch (error) {
    return explainRefusal(error, hub.url, deep);
  }
  const receivedAt = Date.now();
  const { secondsAhead } = await import('#protocol');
  const servers = [
    judgeVersion(hub.url, health),
    ok('token', 'The hub accepts it.'),
    judgeRedis(health.redis),
    ...judgeMongo(health.mongo, "the API's"),
    judgeClock("The API's", "this machine's", secondsAhead(Date.parse(health.time), sentAt, receivedAt)),
  ];
  if ('problem' in health.mongo) return [...servers, ...unchecked('MongoDB', deep)];
  const client = new Client(access);
  return [
    ...servers,
    ...(await attempt('queues', () => checkQueues(client))),
    ...(await attempt('data', () => checkData(client, deep))),
  ];
}

/** Starts the hub for the length of the check, as any other command would. */
async function checkStoppedHub(deep: boolean): Promise<Finding[]> {
  const servers = await checkServersOfNoHub();
  if (servers.some(({ check, status }) => status === 'fault' && ['mongodb', 'redis'].includes(check)))
    return [skipped('hub', 'None is up, and none can start.'), ...servers, ...unchecked('a hub', deep)];
  // A check must not begin a store, nor download servers for one.
  if (!setting('RUNYARD_MONGO_URL') && !existsSync(join(homeFolder(), 'mongodb')))
    return [skipped('hub', `RUNYARD_URL names none, and ${homeFolder()} holds no data yet.`), ...servers];
  const started = await joinHub().catch((error: Error) => error);
  if (started instanceof Error) {
    const logs = `Its logs are in ${join(homeFolder(), 'logs')} and each server's folder beside that.`;
    return [fault('hub', `It does not start: ${started.message} ${logs}`), ...unchecked('a hub', deep)];
  }
  const { url, token } = started.info;
  return checkRunningHub({ url, token: setting('RUNYARD_TOKEN') ?? token }, deep).finally(started.leave);
}

export async function checkHub(deep: boolean): Promise<Finding[]> {
  let hub: HubAccess | undefined;
  try {
    hub = await findHub();
  } catch (error) {
    return withoutHub(fault('hub', (error as Error).message), deep);
  }
  return hub ? checkRunningHub(hub, deep) : checkStoppedHub(deep);
}
