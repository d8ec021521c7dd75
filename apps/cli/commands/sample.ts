import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ReadOptions } from '#data';
import type { AnswerFormat, LiveGraphOptions } from '#graph';
import { CliError } from '../errors.ts';
import { type ProjectOption, projectOption, repeated, wholeNumber } from '../options.ts';

export interface SampleOptions extends LiveGraphOptions, ProjectOption {
  dataset?: string;
  reading: ReadOptions;
  vertex?: string[];
  format: AnswerFormat;
  stream?: boolean;
  brokers?: string[];
  inputTopic?: string;
  outputTopic?: string;
  group: string;
  batchSize: number;
  batchTimeout: number;
  idleTimeout?: number;
}

/** Those of `dataset add` that bear on edges. */
const READING = new Set(
  'nodesFile edgesFile idColumn sourceColumn targetColumn weightColumn ids header delimiter decimal comments encoding'.split(
    ' ',
  ),
);
const NEED_INPUT_TOPIC = ['group', 'batchSize', 'batchTimeout', 'idleTimeout'];

function parseFanouts(text: string): number[] {
  if (/^[1-9]\d{0,7}([-,][1-9]\d{0,7})*$/.test(text)) return text.split(/[-,]/).map(Number);
  throw new InvalidArgumentError('Give a whole number from 1 for each level, such as 4-5.');
}

function parseBrokers(text: string): string[] {
  const brokers = text.split(',').map((broker) => broker.trim());
  const ports = brokers.map((broker) => Number(/^[^\s/]+:(\d+)$/.exec(broker)?.[1]));
  if (ports.every((port) => port >= 1 && port <= 65_535)) return brokers;
  throw new InvalidArgumentError('Give host:port, or several with commas between them.');
}

function parseTopic(text: string): string {
  if (/^[\w.-]{1,249}$/.test(text)) return text;
  throw new InvalidArgumentError('A topic has up to 249 letters, digits, dots, underscores and hyphens.');
}

function usageProblem(
  paths: readonly string[],
  options: SampleOptions,
  command: Command,
): string | undefined {
  const { dataset, stream, brokers, inputTopic, outputTopic } = options;
  const given = (names: readonly string[]): string | undefined =>
    command.options.find(
      (option) =>
        names.includes(option.attributeName()) &&
        command.getOptionValueSource(option.attributeName()) === 'cli',
    )?.long;
  const [kafkaFlag, readingFlag] = [given(NEED_INPUT_TOPIC), given([...READING])];
  const hasTopic = inputTopic !== undefined || outputTopic !== undefined;
  if (paths.length > 2)
    return `There are ${paths.length} files. Give the vertex file, and then the edge file.`;
  if (paths.length > 0 && dataset !== undefined) return 'Give either files or --dataset, not both.';
  if (paths.length === 0 && dataset === undefined && !stream)
    return 'There is no graph. Give its files, or --dataset, or --stream to start from an empty one.';
  if (readingFlag && paths.length === 0)
    return `${readingFlag} is for reading files. Drop it, or give files.`;
  if (stream && options.vertex)
    return 'A stream brings its own queries. Drop --vertex, and send "q vertex" lines.';
  if (hasTopic && !brokers) return 'A topic needs --brokers, such as --brokers localhost:9092.';
  if (brokers && !hasTopic) return '--brokers needs --input-topic, --output-topic or both.';
  if (hasTopic && inputTopic === outputTopic)
    return `The answers would be read back as lines. Give another --output-topic than ${inputTopic}.`;
  if (kafkaFlag && inputTopic === undefined)
    return `${kafkaFlag} is for reading a topic. Drop it, or add --input-topic.`;
  return undefined;
}

export function addSample(program: Command): void {
  const sample = program
    .command('sample')
    .description('sample neighbourhoods level by level, from a graph or a live stream of edges')
    .argument('[files...]', 'a vertex file and an edge file, an edge file alone, or their folder')
    .option('--dataset <name>', 'a stored graph in place of files: name or name@version')
    .addOption(projectOption("the dataset's project"))
    .addOption(
      new Option('--fanouts <n-n>', 'how many edges to take from each vertex, per level')
        .argParser(parseFanouts)
        .default([4, 5], '4-5'),
    )
    .addOption(
      new Option('--strategy <name>', 'which edges to take')
        .choices(['random', 'edge-weight', 'top-k'])
        .default('random'),
    )
    .addOption(
      new Option('--direction <way>', 'follow the edges out of a vertex, into it, or both')
        .choices(['out', 'in', 'both'])
        .default('out'),
    )
    .option('--vertex <id>', 'sample from this vertex; may be repeated (default: from each)', repeated)
    .option('--seed <n>', 'the seed of the draws', wholeNumber(0, Number.MAX_SAFE_INTEGER), 0)
    .option('--threads <n>', 'how many threads work (default: one per core)', wholeNumber(1, 1024))
    .addOption(
      new Option('--format <name>', 'how an answer is written').choices(['text', 'jsonl']).default('text'),
    )
    .option('--stream', 'read "e source target weight" and "q vertex" lines from standard input')
    .optionsGroup('Kafka:')
    .option('--brokers <host:port>', 'the brokers, with commas between them', parseBrokers)
    .addOption(
      new Option('--input-topic <name>', 'stream from this topic')
        .argParser(parseTopic)
        .implies({ stream: true }),
    )
    .option('--output-topic <name>', 'send the answers to this topic', parseTopic)
    .option('--group <name>', 'the consumer group, which remembers what was answered', 'runyard-sample')
    .option('--batch-size <messages>', 'the most messages in a batch', wholeNumber(1, 1_000_000), 10_000)
    .option('--batch-timeout <ms>', 'how long a batch waits to fill', wholeNumber(0, 3_600_000), 20)
    .option('--idle-timeout <seconds>', 'end after this long without a message', wholeNumber(1, 31_536_000))
    .action(async (paths: string[], given: SampleOptions) => {
      const reading = Object.fromEntries(Object.entries(given).filter(([name]) => READING.has(name)));
      const options = { ...given, reading };
      const problem = usageProblem(paths, options, sample);
      if (problem) throw new CliError('usage', problem);
      await (await import('../sample/run.ts')).runSample(paths, options);
    });
  // The readers load only when they are needed.
  program.hook('preSubcommand', async (_program, chosen) => {
    if (chosen !== sample) return;
    const { READ_OPTIONS } = await import('#data');
    sample.optionsGroup('Reading files (each is guessed if left out):');
    for (const { name, flag, value, description } of READ_OPTIONS) {
      if (READING.has(name)) sample.option(`${flag} <${value}>`, description);
    }
  });
}
