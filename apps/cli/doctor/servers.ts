import { checkEmbeddedMongo, namedServer } from '#local';
import type { MongoHealth, RedisHealth } from '#protocol';
import { judgeRoom } from './disks.ts';
import { attempt, fault, type Finding, ok, skipped, warning } from './finding.ts';

const SKEW_SECONDS = { warning: 5, fault: 60 };

export function judgeClock(theirs: string, ours: string, secondsAhead: number): Finding {
  const size = Math.abs(secondsAhead);
  if (size <= SKEW_SECONDS.warning) return ok('clock', `${theirs} clock agrees with ${ours}.`);
  return (size > SKEW_SECONDS.fault ? fault : warning)(
    'clock',
    `${theirs} clock is ${Math.round(size)} s ${secondsAhead > 0 ? 'ahead of' : 'behind'} ${ours}.`,
    'Have both machines keep time by NTP: timedatectl set-ntp true',
  );
}

function unreachable(server: 'MongoDB' | 'Redis', problem: string, variable: string): Finding {
  return fault(
    server.toLowerCase(),
    `${server} cannot be used (${problem.replace(/\.$/, '')}).`,
    `Check that it runs, and the address and password in the hub's ${variable}. If it is the embedded one, restart the hub.`,
  );
}

/** `asker` is whose clock it was compared with. */
export function judgeMongo(mongo: MongoHealth, asker: string): Finding[] {
  if ('problem' in mongo) return [unreachable('MongoDB', mongo.problem, 'RUNYARD_MONGO_URL')];
  const fix = 'Enlarge it, or delete tasks, models and datasets, whose space MongoDB then reuses.';
  return [
    ok('mongodb', `MongoDB ${mongo.version} answers.`),
    judgeClock("MongoDB's", asker, mongo.clockAheadSeconds),
    mongo.freeBytes === null
      ? skipped('disk', 'MongoDB does not say how full its disk is.')
      : judgeRoom("MongoDB's disk", mongo.freeBytes, fix),
  ];
}

export function judgeRedis(redis: RedisHealth): Finding {
  if ('problem' in redis) return unreachable('Redis', redis.problem, 'RUNYARD_REDIS_URL');
  const { version, evictionPolicy } = redis;
  if (evictionPolicy === null || evictionPolicy === 'noeviction')
    return ok('redis', `Redis ${version ? `${version} ` : ''}answers.`);
  return warning(
    'redis',
    `Redis may drop queued jobs, since its maxmemory-policy is ${evictionPolicy}.`,
    'Set maxmemory-policy to noeviction in its configuration.',
  );
}

/** The servers on which a hub would start here. Those that the user names are asked directly. */
export async function checkServersOfNoHub(): Promise<Finding[]> {
  const mongo = attempt('mongodb', async () => {
    const url = namedServer('RUNYARD_MONGO_URL');
    if (url) return judgeMongo(await (await import('#store')).probeMongo(url), "this machine's");
    checkEmbeddedMongo();
    return [skipped('mongodb', 'No hub answers, and RUNYARD_MONGO_URL names no server to ask.')];
  });
  const redis = attempt('redis', async () => {
    const url = namedServer('RUNYARD_REDIS_URL');
    if (url) return [judgeRedis(await (await import('#queue')).probeRedis(url))];
    return [skipped('redis', 'No hub answers, and RUNYARD_REDIS_URL names no server to ask.')];
  });
  return [...(await mongo), ...(await redis)];
}
