import type { Count, Deleted, DeleteManyQuery, Where } from '#protocol';
import { Collection, listParameters } from './collection.ts';
import type { Http } from './http.ts';

/** A project's records of one kind, which can also be counted and deleted by filter. */
export class Records<Item> extends Collection<Item> {
  protected readonly projectPath: string;
  readonly #plural: string;

  constructor(http: Http, projectPath: string, plural: string, decode?: (item: Item) => Item) {
    super(http, `${projectPath}/${plural}`, decode);
    this.projectPath = projectPath;
    this.#plural = plural;
  }

  async count(where?: Where): Promise<number> {
    const path = `${this.projectPath}/counts/${this.#plural}`;
    return (await this.http.json<Count>({ method: 'GET', path, query: listParameters({ where }) })).count;
  }

  /** Resolves with how many it deleted. An empty filter is refused: say `all: true` for that. */
  async deleteMany({ where, all, dryRun, models }: DeleteManyQuery): Promise<number> {
    const flags = { all: all ? 'true' : undefined, dryRun: dryRun ? 'true' : undefined, models };
    const query = { ...listParameters({ where }), ...flags };
    return (await this.http.json<Deleted>({ method: 'DELETE', path: this.path, query })).deleted;
  }
}
