import type { Owned } from './documents.ts';

export interface ArchitectureDoc extends Owned {
  definitionJson: string;
}
