import type { ProjectClient } from '#client';

/** What someone who joins a running script sees of its past. */
const RECENT_LINES = 20;

/** Passes on what a script prints. It reads the stored lines, so a lost event leaves no gap. */
export class ScriptOutput {
  readonly #tasks: ProjectClient['tasks'];
  readonly #taskId: string;
  readonly #print: (text: string) => void;
  #after: number | undefined;
  #reading = Promise.resolve();
  #isDue = false;

  constructor(project: ProjectClient, taskId: string, isNew: boolean, print: (text: string) => void) {
    this.#tasks = project.tasks;
    this.#taskId = taskId;
    this.#print = print;
    this.#after = isNew ? 0 : undefined;
  }

  /** Never fails: the wait itself reports an outage. */
  catchUp(): Promise<void> {
    if (!this.#isDue) this.#reading = this.#reading.then(() => this.#read()).catch(() => {});
    this.#isDue = true;
    return this.#reading;
  }

  async #read(): Promise<void> {
    this.#isDue = false;
    for (let hasMore = true; hasMore;) {
      const start = this.#after === undefined ? { tail: RECENT_LINES } : { after: this.#after };
      const { items, nextCursor } = await this.#tasks.logs(this.#taskId, start);
      const printed = items.filter(({ stream }) => stream !== 'system');
      if (printed.length > 0) this.#print(printed.map(({ text }) => text).join('\n'));
      this.#after = items.at(-1)?.line ?? this.#after ?? 0;
      hasMore = nextCursor !== null;
    }
  }
}
