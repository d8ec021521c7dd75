import type { ArchitectureRecord, NewArchitecture } from '#protocol';
import { route, type Http } from './http.ts';
import { Records } from './records.ts';

/** An architecture is given by its name. */
export class Architectures extends Records<ArchitectureRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'architectures');
  }

  /** Takes the place of any with that name. */
  async save(name: string, architecture: NewArchitecture): Promise<ArchitectureRecord> {
    return this.record({ method: 'PUT', path: this.path + route(name), json: architecture });
  }

  delete(name: string): Promise<void> {
    return this.remove(name);
  }
}
