/** A real Kafka broker on loopback, from Apache's own jars, which Maven puts in the cache on first need. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { Admin } from '@platformatic/kafka';
import { cacheFolder, findProgram, installOnce, LOOPBACK, packageFolder, supervise } from '#local';
import { until } from '#local/testing';
import { withProgress } from '../../libs/local/progress.ts';
import { runTool } from '../../libs/local/tool.ts';

const POM = join(packageFolder(), 'test', 'kafka', 'pom.xml');
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
// Maven and the broker live for seconds, so compiling them well would not pay.
const JAVA_FLAGS = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export const missingProgram = ['java', 'mvn'].find((name) => !findProgram(name));

function fetchJars(): Promise<string> {
  const key = createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 8);
  return installOnce(join(cacheFolder(), `kafka-${key}`), async (scratch) => {
    const jars = join(scratch, 'jars');
    const places = [`-Dmaven.repo.local=${join(scratch, 'repository')}`, `-DoutputDirectory=${jars}`];
    await withProgress('Fetching Kafka (43 MB)', () =>
      runTool('mvn', ['--batch-mode', '--quiet', '--strict-checksums', '--file', POM, ...places, COPY_JARS], {
        failure: 'Maven could not fetch Kafka.',
        env: { MAVEN_OPTS: [...JAVA_FLAGS, process.env.MAVEN_OPTS ?? ''].join(' ') },
      }),
    );
    return jars;
  });
}

async function freePorts(count: number): Promise<number[]> {
  const probes = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(probes.map((probe) => once(probe, 'listening')));
  const ports = probes.map((probe) => (probe.address() as AddressInfo).port);
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')));
  return ports;
}

/** One node that is both broker and controller, with its data in `folder`. */
export async function startBroker(folder: string): Promise<{ address: string; stop(): Promise<unknown> }> {
  const java = [...JAVA_FLAGS, '-cp', join(await fetchJars(), '*')];
  const [address, controller] = (await freePorts(2)).map((port) => `${LOOPBACK}:${port}`) as [string, string];
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${address},CONTROLLER://${controller}`,
    'log.dirs': join(folder, 'kafka'),
    'log.cleaner.dedupe.buffer.size': 1 << 21,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
  };
  const file = join(folder, 'kafka.properties');
  writeFileSync(
    file,
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  await runTool(
    'java',
    [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      '--cluster-id',
      'runyardTestClusterId0w',
      '--config',
      file,
    ],
    {
      failure: 'Kafka could not format its storage. It needs Java 17 or later.',
    },
  );

  const broker = supervise('java', [...java, 'kafka.Kafka', file], { stdio: 'ignore', graceSeconds: 0 });
  await until(async () => {
    if (broker.child.exitCode !== null) throw new Error(`Kafka exited with code ${broker.child.exitCode}.`);
    const admin = new Admin({ clientId: 'probe', bootstrapBrokers: [address], retries: 0 });
    const metadata = await admin.metadata({ topics: [] }).catch(() => undefined);
    await admin.close();
    return metadata?.brokers.size;
  }, 110_000).catch(async (error: unknown) => {
    await broker.stop();
    throw error;
  });
  return { address, stop: broker.stop };
}
