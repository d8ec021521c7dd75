/** What reading and writing a topic share, and the writing. */
import { type BaseOptions, Producer } from '@platformatic/kafka';
import type { AnswerFormat } from '#graph';
import { CliError } from '../errors.ts';
import type { AnswerSink } from './channels.ts';

export const LF = 0x0a;
/** Well under the megabyte that a broker takes by default. */
const SEND_BYTES = 1 << 19;
const MESSAGE_OVERHEAD_BYTES = 24;

export interface Topic {
  brokers: string[];
  topic: string;
}

export function clientOptions({ brokers }: Topic): BaseOptions {
  return {
    clientId: 'runyard-sample',
    bootstrapBrokers: brokers,
    timeout: 30_000,
    retries: 8,
    retryDelay: 500,
  };
}

/** The client wraps what went wrong in several layers. */
function rootCause(error: unknown): string {
  const inner: unknown = error instanceof AggregateError ? error.errors.at(-1) : (error as Error).cause;
  return inner ? rootCause(inner) : (error as Error).message;
}

export function kafkaFailure(error: unknown, doing: string, { brokers, topic }: Topic): CliError {
  if (error instanceof CliError) return error;
  return new CliError(
    'failed',
    `Could not ${doing} the topic ${JSON.stringify(topic)} at ${brokers.join(',')}: ` +
      `${rootCause(error).replace(/\.$/, '')}. Check --brokers, and that the topic exists.`,
  );
}

/** A message per answer, all in the first partition, so that they keep their order. */
export async function topicOutput(
  target: Topic,
  format: AnswerFormat,
): Promise<AnswerSink & { close(): Promise<void> }> {
  const { topic } = target;
  const producer = new Producer({ ...clientOptions(target), acks: -1, autocreateTopics: true });
  const fail = (error: unknown): never => {
    throw kafkaFailure(error, 'write to', target);
  };
  await producer.metadata({ topics: [topic] }).catch(async (error: unknown) => {
    await producer.close();
    fail(error);
  });
  return {
    format,
    async write(lines) {
      for (let start = 0; start < lines.length;) {
        const messages = [];
        for (let room = SEND_BYTES; start < lines.length;) {
          const value = lines.subarray(start, lines.indexOf(LF, start));
          room -= value.length + MESSAGE_OVERHEAD_BYTES;
          if (room < 0 && messages.length > 0) break;
          messages.push({ topic, partition: 0, value });
          start += value.length + 1;
        }
        await producer.send({ messages }).catch(fail);
      }
    },
    close: () => producer.close(),
  };
}
