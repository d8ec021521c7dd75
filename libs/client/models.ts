import type { BestQuery, ModelRecord } from '#protocol';
import { Collection, listParameters } from './collection.ts';
import { decodeModel } from './decode.ts';
import type { Http } from './http.ts';

export class Models extends Collection<ModelRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, `${projectPath}/models`, decodeModel);
  }

  /** Throws `no-best-model`, with the reason, if no model has a number for the metric. */
  best(query: BestQuery = {}): Promise<ModelRecord> {
    return this.record({ method: 'GET', path: `${this.path}/best`, query: listParameters(query) });
  }

  delete(id: string): Promise<void> {
    return this.remove(id);
  }
}
