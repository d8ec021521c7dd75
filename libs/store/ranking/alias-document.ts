import type { Collection } from 'mongodb';
import { RunyardError } from '#protocol';

export interface AliasDoc {
  project: string;
  scope: string | null;
  name: string;
  /** Null once removed: the document stays for its history. */
  modelId: string | null;
  /** Oldest first. */
  history: { modelId: string | null; at: Date; note: string | null }[];
}

export function referenceTo({ scope, name }: Pick<AliasDoc, 'scope' | 'name'>): string {
  return `${scope ?? ''}@${name}`;
}

/** An alias is a promise to whoever loads it, so its model outlives every delete. */
export async function refuseIfAliased(aliases: Collection<AliasDoc>, modelIds: string[]): Promise<void> {
  const alias = await aliases.findOne({ modelId: { $in: modelIds } });
  if (!alias) return;
  const reference = referenceTo(alias);
  const fix = `Point the alias elsewhere, or run \`runyard alias remove ${reference}\`, and delete again.`;
  throw new RunyardError('conflict', `Model ${alias.modelId} is ${reference}. ${fix}`);
}
