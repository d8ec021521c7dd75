import { randomUUID } from 'node:crypto';
import type { CheckpointRecord, FileRef, Keep, NewLine, NewModel, NewPoint, Params, Tags } from '#protocol';
import type { ResourceSample } from '#protocol';
import { LIMITS, stringifyJson } from '#protocol/wire';
import { asBody, measure, withUploads, type Blobs, type Content, type NamedContent } from './blobs.ts';
import { route, type Http } from './http.ts';

/**
 * What an attempt writes. Its client must have the claim's token. Once the attempt is over, each
 * call throws `lease-lost`, or `unauthorized` if the task was deleted.
 */
export class AttemptWriter {
  readonly #http: Http;
  readonly #path: string;
  readonly #blobs: Blobs;

  constructor(http: Http, taskPath: string, blobs: Blobs) {
    this.#http = http;
    this.#path = taskPath;
    this.#blobs = blobs;
  }

  /** Takes any number of points. A later value for the same key and step replaces the earlier. */
  async logMetrics(points: readonly NewPoint[], tags?: Tags): Promise<void> {
    for (let start = 0; start < points.length; start += LIMITS.pointsPerBatch) {
      await this.#postBatch('metrics', { points: points.slice(start, start + LIMITS.pointsPerBatch), tags });
    }
  }

  /** Takes any number of lines. One that is too long becomes several. */
  async appendLogs(lines: readonly NewLine[], tags?: Tags): Promise<void> {
    let batch: NewLine[] = [];
    let chars = 0;
    for (const line of lines.flatMap(splitLongLine)) {
      if (batch.length === LIMITS.linesPerBatch || chars + line.text.length > LIMITS.logCharsPerBatch) {
        await this.#postBatch('logs', { lines: batch, tags });
        [batch, chars] = [[], 0];
      }
      batch.push(line);
      chars += line.text.length;
    }
    if (batch.length > 0) await this.#postBatch('logs', { lines: batch, tags });
  }

  /** What this worker uses now. Runners send these by themselves. */
  addResourceSample(sample: ResourceSample): Promise<void> {
    return this.#http.json({ method: 'POST', path: `${this.#path}/resources`, json: sample });
  }

  /** Stores the checkpoint and drops all but the newest `keep`, in one request. */
  async saveCheckpoint(checkpoint: {
    step: number;
    content: Content;
    keep: Keep;
    tags?: Tags;
  }): Promise<CheckpointRecord> {
    const { step, content, keep, tags } = checkpoint;
    const blob = await measure(content);
    // Another task may drop a checkpoint with the same content at that moment.
    return withUploads(() =>
      this.#http.json({
        method: 'PUT',
        path: this.#path + route('checkpoints', step),
        query: { sha256: blob.sha256, keep, tags: tags && stringifyJson(tags) },
        content: asBody(content, blob),
      }),
    );
  }

  /** The model becomes visible if and when this attempt succeeds. */
  saveModel(
    model: Omit<NewModel, 'weights' | 'files'> & { weights: Content; files?: NamedContent[] },
  ): Promise<void> {
    return withUploads(async () => {
      const json = {
        ...model,
        weights: await this.#blobs.upload(model.weights),
        files: model.files && (await this.#blobs.uploadFiles(model.files)),
      };
      await this.#http.json({ method: 'PUT', path: `${this.#path}/model`, json });
    });
  }

  /** Adds an output file to the task, in place of any with the same name. */
  saveFile(name: string, content: Content): Promise<FileRef> {
    return withUploads(async () => {
      const json = { name, ...(await this.#blobs.upload(content)) };
      return this.#http.json({ method: 'POST', path: `${this.#path}/files`, json });
    });
  }

  /** Adds to the task's results. Numbers also become metrics. With `onSuccess`, only once this attempt has succeeded. */
  addResults(results: Params, options: { onSuccess?: boolean } = {}): Promise<void> {
    return this.#http.json({ method: 'PUT', path: `${this.#path}/results`, json: { results, ...options } });
  }

  /** Whether the sweep has pruned this trial, and the next step at which it may. */
  verdict(): Promise<{ pruned: boolean; nextStep: number | null }> {
    return this.#http.json({ method: 'POST', path: `${this.#path}/verdict` });
  }

  #postBatch(resource: string, batch: object): Promise<void> {
    const json = { batchId: randomUUID(), ...batch };
    return this.#http.json({ method: 'POST', path: this.#path + route(resource), json });
  }
}

function splitLongLine(line: NewLine): NewLine[] {
  const parts: NewLine[] = [];
  let rest = line.text;
  while (rest.length > LIMITS.lineChars) {
    const splitsPair = rest.codePointAt(LIMITS.lineChars - 1)! > 0xffff;
    const end = LIMITS.lineChars - (splitsPair ? 1 : 0);
    parts.push({ ...line, text: rest.slice(0, end) });
    rest = rest.slice(end);
  }
  return [...parts, { ...line, text: rest }];
}
