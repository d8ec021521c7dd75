import { rowId } from '#data';
import { LiveGraph, type LiveQueries, type NamedEdges } from '#graph';
import { ensureAddon } from '#local';
import type { SampleOptions } from '../commands/sample.ts';
import { CliError, describeFailure } from '../errors.ts';
import { isJson, note, report } from '../output.ts';
import { onStopRequests } from '../signals.ts';
import { type AnswerSink, type LineBatch, ReaderLeft } from './channels.ts';
import { graphInFiles, storedGraph } from './graph-source.ts';
import { JsonOutput, standardInput, standardOutput } from './standard-streams.ts';

/** Of all vertices, this many are asked at a time. */
const VERTICES_AT_ONCE = 1 << 16;

/** The addon refuses a value with a RangeError. */
function asUsage<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof RangeError ? new CliError('usage', error.message) : error;
  }
}

async function startingEdges(
  paths: readonly string[],
  options: SampleOptions,
): Promise<NamedEdges | undefined> {
  const { dataset, project, reading, strategy } = options;
  if (dataset === undefined && paths.length === 0) return undefined;
  const edges = await (dataset === undefined ? graphInFiles(paths, reading) : storedGraph(dataset, project));
  if (strategy === 'random' || edges.weights) return edges;
  throw new CliError(
    'usage',
    `--strategy ${strategy} needs weights, and the edges of ${dataset ?? paths.at(-1)} have none. ` +
      ('times' in edges
        ? 'Stored events keep none: give their file in place of --dataset, or use --strategy random.'
        : 'Give them a column named weight, or use --strategy random.'),
  );
}

function chosenVertices(
  { ids, rowCount }: NamedEdges,
  named: readonly string[] | undefined,
): readonly string[] {
  const all = Array.from({ length: rowCount }, (_, row) => rowId(ids, row));
  const unknown = new Set(named);
  for (const id of all) unknown.delete(id);
  if (unknown.size === 0) return named ?? all;
  throw new CliError(
    'not-found',
    `The graph has no vertex ${JSON.stringify([...unknown][0])}. Give an id as it has them, such as ${JSON.stringify(all[0])}.`,
  );
}

async function* openInput(options: SampleOptions, stop: AbortSignal): AsyncGenerator<LineBatch> {
  const { brokers = [], inputTopic: topic, group, batchSize, batchTimeout, idleTimeout } = options;
  if (topic === undefined) return yield* standardInput(stop);
  const { topicInput } = await import('./topic-input.ts');
  const idleMs = idleTimeout === undefined ? undefined : idleTimeout * 1000;
  yield* topicInput({ brokers, topic, group, batchSize, batchTimeoutMs: batchTimeout, idleMs }, stop);
}

class Sampling {
  queries = 0;
  badLines = 0;
  readonly #graph: LiveGraph;
  readonly #sink: AnswerSink;

  constructor(graph: LiveGraph, sink: AnswerSink) {
    this.#graph = graph;
    this.#sink = sink;
  }

  async #answer(queries: LiveQueries): Promise<void> {
    for (const lines of queries.lines(this.#sink.format)) await this.#sink.write(lines);
    this.queries += queries.count;
  }

  async ofVertices(vertices: readonly string[]): Promise<void> {
    for (let start = 0; start < vertices.length; start += VERTICES_AT_ONCE) {
      await this.#answer(this.#graph.query(vertices.slice(start, start + VERTICES_AT_ONCE)));
    }
  }

  /** A request to stop lets the batch in hand finish. */
  async ofStream(options: SampleOptions): Promise<void> {
    const stopping = new AbortController();
    const stopListening = onStopRequests(() => stopping.abort());
    try {
      for await (const batch of openInput(options, stopping.signal)) await this.#take(batch);
    } finally {
      stopListening();
    }
  }

  async #take({ text, isReplay, origin, commit }: LineBatch): Promise<void> {
    const { queries, badLines } = this.#graph.feed(text);
    if (isReplay) return queries.dispose();
    for (const { number, position, value, problem } of badLines) {
      note(`Skipped line ${number}${origin ? ` (${origin(position)})` : ''}, ${value}: ${problem}`);
    }
    this.badLines += badLines.length;
    await this.#answer(queries);
    await commit?.();
  }
}

async function sampleInto(
  sink: AnswerSink,
  graph: LiveGraph,
  vertices: readonly string[] | undefined,
  options: SampleOptions,
): Promise<void> {
  const sampling = new Sampling(graph, sink);
  let failure: unknown;
  await (vertices ? sampling.ofVertices(vertices) : sampling.ofStream(options)).catch((error: unknown) => {
    if (error instanceof ReaderLeft) throw error;
    failure = error;
  });
  const { queries, badLines } = sampling;
  if (badLines > 0) {
    failure ??= new CliError('failed', `Bad lines were skipped: ${badLines}. Each is named above.`);
  }
  const { exitCode: _, ...error } = describeFailure(failure);
  const counts = { vertices: graph.vertexCount, edges: graph.edgeCount, queries, badLines };
  const summary = failure ? { ...counts, error } : counts;
  if (sink instanceof JsonOutput) await sink.finish(summary);
  else if (isJson()) report(summary, () => []);
  if (failure) throw failure;
  note(`Queries answered: ${queries}. Vertices: ${counts.vertices}. Edges: ${counts.edges}.`);
}

export async function runSample(paths: readonly string[], options: SampleOptions): Promise<void> {
  await ensureAddon();
  const graph = asUsage(() => new LiveGraph(options));
  const edges = await startingEdges(paths, options);
  if (edges) asUsage(() => graph.addEdges(edges));
  const vertices = options.stream ? undefined : chosenVertices(edges!, options.vertex);

  const { brokers = [], outputTopic: topic, format } = options;
  if (topic !== undefined) {
    const sink = await (await import('./kafka.ts')).topicOutput({ brokers, topic }, format);
    return sampleInto(sink, graph, vertices, options).finally(sink.close);
  }
  await sampleInto(isJson() ? new JsonOutput() : standardOutput(format), graph, vertices, options).catch(
    (error: unknown) => {
      if (!(error instanceof ReaderLeft)) throw error;
    },
  );
}
