/** Lines from a Kafka topic. The graph is only in memory, so each run reads the topic from its start. */
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Admin,
  Consumer,
  ListOffsetTimestamps,
  type Message,
  type MessagesStream,
} from '@platformatic/kafka';
import { CliError } from '../errors.ts';
import { note } from '../output.ts';
import { batchesOf } from './batches.ts';
import type { LineBatch } from './channels.ts';
import { clientOptions, kafkaFailure, LF, type Topic } from './kafka.ts';

const SESSION_MS = 15_000;
const POLL_MS = 250;
const LINE_END = Buffer.of(LF);

export interface Subscription extends Topic {
  group: string;
  batchSize: number;
  batchTimeoutMs: number;
  /** Ends after this long without a message. */
  idleMs?: number;
}

type LineMessage = Pick<Message, 'partition' | 'offset'> & { value: Buffer | undefined };
type Stream = MessagesStream<Buffer, Buffer, Buffer, Buffer>;

function toBatch(messages: readonly LineMessage[]): LineBatch {
  const parts: Buffer[] = [];
  const ends: number[] = [];
  let size = 0;
  for (const { value = LINE_END } of messages) {
    const lacksEnd = value.at(-1) !== LF;
    parts.push(value);
    if (lacksEnd) parts.push(LINE_END);
    ends.push((size += value.length + Number(lacksEnd)));
  }
  let at = 0;
  return {
    text: Buffer.concat(parts, size),
    origin(position) {
      // Bad lines come in order.
      while (ends[at]! <= position) at++;
      return `partition ${messages[at]!.partition}, offset ${messages[at]!.offset}`;
    },
  };
}

/** Members of a group would share out the edges, and each would answer from a part of the graph. */
async function waitUntilAlone(subscription: Subscription, stop: AbortSignal): Promise<void> {
  const { group } = subscription;
  const admin = new Admin(clientOptions(subscription));
  try {
    for (let polls = 0; !stop.aborted; polls++) {
      if (!(await admin.describeGroups({ groups: [group] })).get(group)?.members.size) return;
      if (polls === 0) {
        note(
          `Waiting for the other member of the group ${JSON.stringify(group)} to leave; one that was killed ` +
            `leaves within ${SESSION_MS / 1000} s. To run beside it, give another --group.`,
        );
      }
      await sleep(POLL_MS);
    }
  } finally {
    await admin.close();
  }
}

function sharingProblem(
  consumer: Consumer,
  { group }: Subscription,
  partitionCount: number,
): Error | undefined {
  if ((consumer.assignments?.[0]?.partitions.length ?? 0) >= partitionCount) return undefined;
  return new CliError(
    'conflict',
    `Another consumer joined the group ${JSON.stringify(group)} and took some of the edges. ` +
      'Give each sampler its own --group.',
  );
}

/** Per partition, the offset below which all was answered; 0 where none of that is left to read. */
async function answeredOffsets(consumer: Consumer, { topic }: Topic): Promise<bigint[]> {
  const offsetsAt = async (timestamp: bigint): Promise<bigint[]> =>
    (await consumer.listOffsets({ topics: [topic], timestamp })).get(topic)!;
  const firsts = await offsetsAt(ListOffsetTimestamps.EARLIEST);
  const ends = await offsetsAt(ListOffsetTimestamps.LATEST);
  const partitions = firsts.map((_, partition) => partition);
  const commits = (await consumer.listCommittedOffsets({ topics: [{ topic, partitions }] })).get(topic)!;
  return firsts.map((first, partition) => {
    if (first > 0n)
      note(
        `Partition ${partition} no longer has the messages before offset ${first}, so the graph lacks their edges.`,
      );
    const [committed, end] = [commits[partition]!, ends[partition]!];
    const answered = committed < end ? committed : end;
    return answered > first ? answered : 0n;
  });
}

async function* replayThenFollow(
  consumer: Consumer,
  stream: Stream,
  answered: readonly bigint[],
  subscription: Subscription,
  stop: AbortSignal,
): AsyncGenerator<LineBatch> {
  const { topic, batchSize: size, batchTimeoutMs: timeoutMs, idleMs = Infinity } = subscription;
  const wasAnswered = ({ partition, offset }: LineMessage): boolean => offset < (answered[partition] ?? 0n);
  const commit = async (messages: readonly LineMessage[]): Promise<void> => {
    const lasts = new Map(messages.map(({ partition, offset }) => [partition, offset]));
    const offsets = [...lasts].map(([partition, last]) => ({
      topic,
      partition,
      offset: last + 1n,
      leaderEpoch: -1,
    }));
    await consumer.commit({ offsets }).catch((error: unknown) => {
      throw kafkaFailure(error, 'commit the offsets of', subscription);
    });
  };

  const unreplayed = new Set(answered.flatMap((offset, partition) => (offset > 0n ? [partition] : [])));
  if (unreplayed.size > 0) note('Rebuilding the graph from the messages that were answered before.');
  // New lines wait until every partition has been replayed, or their queries would miss edges.
  const waiting: LineMessage[] = [];
  let quietSince = performance.now();
  const batching = { size, weigh: () => 1, timeoutMs, quietMs: POLL_MS, stop };
  for await (const messages of batchesOf<LineMessage>(stream, batching)) {
    const old: LineMessage[] = [];
    for (const { partition, offset, value } of messages) {
      const message = { partition, offset, value };
      (wasAnswered(message) ? old : waiting).push(message);
      if (!wasAnswered({ ...message, offset: offset + 1n })) unreplayed.delete(partition);
    }
    // A partition may end in offsets that hold no message, such as a transaction's marker.
    for (const partition of messages.length === 0 ? unreplayed : []) {
      const next = stream.offsetsToFetch.get(`${topic}:${partition}`) ?? 0n;
      if (next >= answered[partition]!) unreplayed.delete(partition);
    }
    if (old.length > 0) yield { ...toBatch(old), isReplay: true };
    while (unreplayed.size === 0 && waiting.length > 0 && !stop.aborted) {
      const batch = waiting.splice(0, size);
      yield { ...toBatch(batch), commit: () => commit(batch) };
    }
    if (messages.length > 0 || unreplayed.size > 0) quietSince = performance.now();
    else if (performance.now() - quietSince >= idleMs) return;
  }
}

export async function* topicInput(subscription: Subscription, stop: AbortSignal): AsyncGenerator<LineBatch> {
  const { topic, group } = subscription;
  const consumer = new Consumer({
    ...clientOptions(subscription),
    groupId: group,
    autocommit: false,
    sessionTimeout: SESSION_MS,
    heartbeatInterval: SESSION_MS / 10,
    maxWaitTime: POLL_MS,
    maxBytes: 1 << 20,
  });
  try {
    const { partitionsCount } = (await consumer.metadata({ topics: [topic] })).topics.get(topic)!;
    await waitUntilAlone(subscription, stop);
    if (stop.aborted) return;
    const answered = await answeredOffsets(consumer, subscription);
    const stream = await consumer.consume({ topics: [topic], mode: 'earliest' });
    const problem = sharingProblem(consumer, subscription, partitionsCount);
    if (problem) throw problem;
    consumer.on('error', (error) => stream.destroy(error));
    consumer.on('consumer:group:join', () => {
      const later = sharingProblem(consumer, subscription, partitionsCount);
      if (later) stream.destroy(later);
    });
    note(`Reading the topic ${JSON.stringify(topic)} as the group ${JSON.stringify(group)}.`);
    yield* replayThenFollow(consumer, stream, answered, subscription, stop);
  } catch (error) {
    throw kafkaFailure(error, 'read', subscription);
  } finally {
    // If the broker is gone, the group's session ends by itself.
    await new Promise((resolve) => consumer.close(true, resolve));
  }
}
