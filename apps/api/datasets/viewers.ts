import { createHash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { isOutlineFile } from '#data';
import type { DatasetRecord, FileRef } from '#protocol';
import type { Store } from '#store';
import { fetchFiles, withScratch } from './scratch.ts';
import { JobsThread } from './thread.ts';
import { Turns } from './turns.ts';

const KEPT = { datasets: 3, fileBytes: 256 * 2 ** 20, idleMs: 5 * 60_000 };
const OPENING = { atOnce: 2, mostWaiting: 8 };

interface Viewer {
  opening: Promise<JobsThread>;
  /** Once it is open. */
  thread?: JobsThread;
  dropping: AbortController;
  fileBytes: number;
  users: number;
  expiry?: NodeJS.Timeout;
}

function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

/** Threads that each hold one dataset's outline, by its content. The latest few are kept for a while. */
export class Viewers {
  /** The least recently used comes first. */
  readonly #viewers = new Map<string, Viewer>();
  readonly #turns = new Turns(OPENING.atOnce, OPENING.mostWaiting);

  constructor(
    private readonly store: Store,
    private readonly closing: AbortSignal,
  ) {
    closing.addEventListener('abort', () => {
      for (const [key, viewer] of this.#viewers) if (viewer.users === 0) void this.#drop(key, viewer);
    });
  }

  async ask<Answer>(
    { project, files: all }: DatasetRecord,
    signal: AbortSignal,
    question: (thread: JobsThread) => Promise<Answer>,
  ): Promise<Answer> {
    signal.throwIfAborted();
    const files = all.filter(({ name }) => isOutlineFile(name));
    const key = createHash('sha256').update(JSON.stringify(files)).digest('hex');
    const viewer = this.#viewers.get(key) ?? this.#open(project, files);
    this.#viewers.delete(key);
    this.#viewers.set(key, viewer);
    clearTimeout(viewer.expiry);
    viewer.users++;
    try {
      return await untilAborted(viewer.opening.then(question), signal);
    } finally {
      if (--viewer.users === 0) {
        const isWorthKeeping = viewer.thread?.hasFailed === false && !this.closing.aborted;
        await (isWorthKeeping ? this.#keep(key, viewer) : this.#drop(key, viewer));
      }
    }
  }

  #open(project: string, files: FileRef[]): Viewer {
    const dropping = new AbortController();
    const { signal } = dropping;
    setMaxListeners(0, signal);
    const load = async (folder: string): Promise<JobsThread> => {
      await fetchFiles(this.store, project, files, folder, signal);
      const thread = new JobsThread(signal);
      const names = files.map(({ name }) => name);
      await thread.run('open', folder, names).catch(async (error: unknown) => {
        await thread.stop();
        throw error;
      });
      return (viewer.thread = thread);
    };
    const viewer: Viewer = {
      opening: this.#turns.take(signal, () => withScratch(load)),
      dropping,
      fileBytes: files.reduce((sum, { size }) => sum + size, 0),
      users: 0,
    };
    return viewer;
  }

  /** This one stays whatever its size, since its page is the one that is open. */
  async #keep(key: string, viewer: Viewer): Promise<void> {
    viewer.expiry = setTimeout(() => void this.#drop(key, viewer), KEPT.idleMs).unref();
    const others = [...this.#viewers].filter(([, other]) => other !== viewer && other.users === 0);
    let { fileBytes } = viewer;
    const excess = others.toReversed().filter(([, other], rank) => {
      fileBytes += other.fileBytes;
      return rank + 1 >= KEPT.datasets || fileBytes > KEPT.fileBytes;
    });
    await Promise.all(excess.map((entry) => this.#drop(...entry)));
  }

  async #drop(key: string, viewer: Viewer): Promise<void> {
    this.#viewers.delete(key);
    clearTimeout(viewer.expiry);
    viewer.dropping.abort();
    await viewer.opening.catch(() => {});
    await viewer.thread?.stop();
  }
}
