const BATCH_DELAY_MS = 200;

/** Sends items in order and in batches, soon after they are added. After a failure it sends no more. */
export class Batcher<Item> {
  readonly #send: (items: Item[]) => Promise<void>;
  readonly #onFailure: (error: unknown) => void;
  #waiting: Item[] = [];
  #sent: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(send: (items: Item[]) => Promise<void>, onFailure: (error: unknown) => void) {
    this.#send = send;
    this.#onFailure = onFailure;
  }

  add(item: Item): void {
    this.#waiting.push(item);
    this.#timer ??= setTimeout(() => this.flush().catch(this.#onFailure), BATCH_DELAY_MS);
  }

  /** Resolves once all that was added so far is sent. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#sent = this.#sent.then(
      () => (this.#waiting.length > 0 ? this.#send(this.#waiting.splice(0)) : undefined),
      (error: unknown) => {
        this.#waiting = [];
        throw error;
      },
    );
    return this.#sent;
  }
}
