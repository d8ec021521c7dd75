import { Arena } from '#tensor';

/** Starts a pass over the data. Each step runs inside the batch's arena, so it may make tensors. */
type Source<Batch> = () => Iterator<Batch>;

/**
 * Batches made by a chain of stages, each adding fields. The pipeline owns a batch's tensors, and frees
 * them when the next batch is asked for.
 */
export class Pipeline<Batch extends object> implements Iterable<Batch> {
  constructor(private readonly source: Source<Batch>) {}

  pipe<Added extends object>(stage: (batch: Batch) => Added): Pipeline<Batch & Added> {
    const { source } = this;
    return new Pipeline(function* staged() {
      for (const batch of { [Symbol.iterator]: source }) yield { ...batch, ...stage(batch) };
    });
  }

  *[Symbol.iterator](): Iterator<Batch> {
    const batches = this.source();
    const arena = new Arena();
    try {
      for (;;) {
        const next = arena.run(() => batches.next());
        if (next.done) return;
        yield next.value;
        arena.dispose();
      }
    } finally {
      batches.return?.();
      arena.dispose();
    }
  }
}
