import { Admin, Consumer, Producer, stringSerializers } from '@platformatic/kafka';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { until } from '#local/testing';
import { outputOf, Sandbox } from '../e2e/harness/sandbox.ts';
import { skipUnless } from '../e2e/harness/skip.ts';
import { missingProgram, startBroker } from './broker.ts';

const sandbox = new Sandbox();
let broker: Awaited<ReturnType<typeof startBroker>> | undefined;

beforeAll(async () => {
  if (!missingProgram) broker = await startBroker(sandbox.folder);
}, 400_000);
beforeEach((context) => skipUnless(context, !missingProgram, `there is no ${missingProgram} on PATH`));
afterAll(async () => {
  await broker?.stop();
  await sandbox.remove();
});

async function newTopic(topic: string, partitions: number) {
  const options = {
    clientId: 'test',
    bootstrapBrokers: [broker!.address],
    timeout: 30_000,
    retries: 50,
    retryDelay: 200,
  };
  const admin = new Admin(options);
  const producer = new Producer({ ...options, serializers: stringSerializers });
  const consumer = new Consumer({ ...options, groupId: `${topic}-reader`, maxWaitTime: 100 });
  onTestFinished(
    async () => void (await Promise.all([admin.close(), producer.close(), consumer.close(true)])),
  );
  await admin.createTopics({ topics: [topic], partitions, replicas: 1 });
  const flags = ['--brokers', broker!.address, '--input-topic', topic, '--group', topic];
  return {
    send: (values: string[], partition = 0) =>
      producer.send({ messages: values.map((value) => ({ topic, partition, value })) }),
    sample: (args: string[], through?: string[]) => sandbox.start(['sample', ...flags, ...args], { through }),
    async read(from: string, count: number) {
      const values: string[] = [];
      for await (const { value } of await consumer.consume({ topics: [from], mode: 'earliest' })) {
        if (values.push(value.toString()) === count) break;
      }
      return values;
    },
  };
}

it('answers from one topic into another, and a successor goes on as if nothing had stopped', async () => {
  const { send, sample, read } = await newTopic('lines', 1);
  const edges = Array.from({ length: 200 }, (_, i) => `e ${i % 7} ${i % 11} ${1 + (i % 5)}`);
  const early = ['q 1', ...edges, 'q 1\nq 2\n', 'e 1 2 heavy', 'q 3'];
  const late = ['q 1', 'e 1 new 1000000', 'q 1'];
  const sampling = ['--strategy', 'edge-weight', '--fanouts', '2-2'];
  const args = [...sampling, '--output-topic', 'answers', '--batch-size', '64', '--json'];

  await send(early);
  const first = sample(args);
  await until(() => first.stderr.includes('Skipped') || first.code !== undefined);
  expect(first.stderr).toContain('Skipped line 204 (partition 0, offset 202), "e 1 2 heavy"');
  const second = sample(args);
  await until(() => second.stderr.includes('Waiting for the other member') || second.code !== undefined);
  first.signal('SIGTERM');
  expect(await first.ended).toBe(1);
  expect(JSON.parse(first.stdout)).toMatchObject({ edges: 200, queries: 4, badLines: 1 });

  await send(late);
  const answers = await read('answers', 6);
  second.signal('SIGINT');
  expect(JSON.parse(await outputOf(second))).toEqual({ vertices: 12, edges: 201, queries: 2, badLines: 0 });
  const input = [...early, ...late].join('\n');
  const unbroken = await sandbox.run(['sample', '--stream', ...sampling], { input });
  expect(`${answers.join('\n')}\n`).toBe(unbroken.stdout);
  expect(answers[5]).toMatch(/^1\tnew /);
});

it('commits nothing whose answers were not written, and replays every partition before it answers', async () => {
  const { send, sample } = await newTopic('spread', 2);
  const args = ['--strategy', 'top-k', '--fanouts', '3', '--idle-timeout', '1'];
  // More than one fetch brings, so that partition 0's next query arrives before partition 1's last edge.
  const padding = Array(50).fill(`# ${'x'.repeat(10_000)}`);
  for (let i = 0; i < 5; i++) await send(padding, 1);
  await send(['e a b 1', 'e a c 2', 'q a'], 1);
  expect(await outputOf(sample(args))).toBe('a\tc b\n');

  await send(['e a d 3', 'q a'], 0);
  const failed = sample(args, ['sh', '-c', 'exec "$@" >/dev/full', 'sh']);
  expect(await failed.ended).toBe(1);
  expect(failed.stderr).toContain('answers unwritten');
  expect(await outputOf(sample(args))).toBe('a\td c b\n');
});

it('names a topic that does not exist', async () => {
  const { code, stderr } = await sandbox.run([
    'sample',
    '--brokers',
    broker!.address,
    '--input-topic',
    'absent',
  ]);
  expect(code).toBe(1);
  expect(stderr).toContain(`Could not read the topic "absent" at ${broker!.address}`);
});
