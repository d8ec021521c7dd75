import { quote, RunyardError, suggest, type AliasRecord } from '#protocol';
import { clockTime } from '../clock.ts';
import { unlessDuplicate, type Collections } from '../database.ts';
import { notFound } from '../projects.ts';
import { referenceTo, type AliasDoc } from './alias-document.ts';

const KEPT_MOVES = 1000;

interface Scoped {
  scope?: string | null;
}

/** Names that point at a model, and remember where they pointed. */
export class Aliases {
  constructor(private readonly db: Collections) {}

  /** Pointing an alias where it already points adds nothing to its history, so a retry is safe. */
  async set(
    project: string,
    name: string,
    model: string,
    { scope = null, note }: Scoped & { note?: string } = {},
  ): Promise<AliasRecord> {
    const modelId = await this.resolve(project, model);
    if (!(await this.db.models.countDocuments({ _id: modelId, project })))
      throw notFound('model', modelId, project);
    const key = { project, scope, name };
    const fresh = { $setOnInsert: { modelId: null, history: [] } };
    await unlessDuplicate(this.db.aliases.updateOne(key, fresh, { upsert: true }));
    await this.#move(key, modelId, note);
    return this.get(project, name, { scope });
  }

  /** A removed alias is found too, with a null `modelId`. */
  async get(project: string, name: string, { scope = null }: Scoped = {}): Promise<AliasRecord> {
    const doc = await this.db.aliases.findOne({ project, scope, name });
    if (!doc) throw await this.#absence(project, referenceTo({ scope, name }));
    return toAliasRecord(doc);
  }

  async remove(project: string, name: string, { scope = null }: Scoped = {}): Promise<void> {
    await this.get(project, name, { scope });
    await this.#move({ project, scope, name }, null);
  }

  /** Those that point at a model; of every scope, unless one is given. */
  async list(
    project: string,
    { scope, modelId }: Scoped & { modelId?: string } = {},
  ): Promise<AliasRecord[]> {
    const docs = this.db.aliases.find({ project, scope, modelId: modelId ?? { $ne: null } });
    return (await docs.sort({ scope: 1, name: 1 }).toArray()).map(toAliasRecord);
  }

  /** The id behind `@name` or `scope@name`; other text is taken for an id. A scope that is the only one may be left out. */
  async resolve(project: string, reference: string): Promise<string> {
    const at = reference.lastIndexOf('@');
    if (at < 0) return reference;
    const wanted = { project, name: reference.slice(at + 1), scope: reference.slice(0, at) || undefined };
    const named = await this.db.aliases.find(wanted, { projection: { history: 0 } }).toArray();
    const unscoped = named.filter(({ scope }) => scope === null);
    const found = (unscoped.length > 0 ? unscoped : named).filter(({ modelId }) => modelId);
    if (found.length > 1) {
      const choices = found.map(referenceTo).join(', ');
      throw new RunyardError('invalid-request', `${quote(reference)} is ambiguous. Name one of: ${choices}.`);
    }
    if (!found[0]?.modelId) throw await this.#absence(project, reference);
    return found[0].modelId;
  }

  async #move(
    key: Pick<AliasDoc, 'project' | 'scope' | 'name'>,
    modelId: string | null,
    note: string | null = null,
  ): Promise<void> {
    const history = { $each: [{ modelId, at: clockTime(), note }], $slice: -KEPT_MOVES };
    await this.db.aliases.updateOne(
      { ...key, modelId: { $ne: modelId } },
      { $set: { modelId }, $push: { history } },
    );
  }

  async #absence(project: string, reference: string): Promise<RunyardError> {
    const hint = suggest(reference, (await this.list(project)).map(referenceTo));
    return new RunyardError('not-found', `${notFound('alias', reference, project).message} ${hint}`);
  }
}

function toAliasRecord({ project, name, scope, modelId, history }: AliasDoc): AliasRecord {
  const moves = history.map((move) => ({ ...move, at: move.at.toISOString() }));
  return { project, name, scope, modelId, history: moves.reverse() };
}
