import { randomBytes } from 'node:crypto';
import { quote, RunyardError, suggest } from '#protocol';
import type { CreatedToken, NewToken, TokenRecord } from '#protocol';
import { clockTime } from './clock.ts';
import { newId, unlessDuplicate, type Collections } from './database.ts';
import type { TokenDoc } from './documents.ts';
import { hashToken } from './fence.ts';
import type { Projects } from './projects.ts';

const PREFIX = 'runyard_';

function toTokenRecord({ _id: id, name, role, projects, createdAt, revokedAt }: TokenDoc): TokenRecord {
  const times = { createdAt: createdAt.toISOString(), revokedAt: revokedAt?.toISOString() ?? null };
  return { id, name, role, projects, ...times };
}

/** Nothing is cached, so a token that is revoked through one API is refused by all at once. */
export class Tokens {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
  ) {}

  async create({ name, role, projects: given }: NewToken): Promise<CreatedToken> {
    const token = PREFIX + randomBytes(32).toString('base64url');
    const projects = given ? [...new Set(given)] : null;
    // The answer about a project that is not there suggests others, which the token must not learn of.
    await Promise.all((projects ?? []).map((project) => this.projects.ensure(project)));
    const doc = { _id: newId(), name, role, projects, hash: hashToken(token), createdAt: clockTime() };
    if (await unlessDuplicate(this.db.tokens.insertOne({ ...doc, inForce: true })))
      return { ...toTokenRecord(doc), token };
    const message = `A token named ${quote(name)} is in force. Revoke it, or choose another name.`;
    throw new RunyardError('conflict', message);
  }

  /** Oldest first, with the revoked ones. */
  async list(): Promise<TokenRecord[]> {
    return (await this.db.tokens.find().sort({ createdAt: 1, _id: 1 }).toArray()).map(toTokenRecord);
  }

  /** By id, or else by name. Revoking it again changes nothing. */
  async revoke(reference: string): Promise<TokenRecord> {
    for (const filter of [{ _id: reference }, { name: reference }]) {
      const doc = await this.db.tokens.findOneAndUpdate(
        filter,
        [{ $set: { revokedAt: { $ifNull: ['$revokedAt', clockTime()] } } }, { $unset: 'inForce' }],
        { sort: { inForce: -1, createdAt: -1 }, returnDocument: 'after' },
      );
      if (doc) return toTokenRecord(doc);
    }
    const hint = suggest(reference, await this.db.tokens.distinct('name', { inForce: true }));
    throw new RunyardError('not-found', `There is no token ${quote(reference)}. ${hint}`);
  }

  /** Undefined for an unknown token. Throws `unauthorized` for a revoked one. */
  async authenticate(token: string): Promise<TokenRecord | undefined> {
    const doc = token.startsWith(PREFIX) && (await this.db.tokens.findOne({ hash: hashToken(token) }));
    if (!doc) return undefined;
    if (doc.inForce) return toTokenRecord(doc);
    const message = `The token ${quote(doc.name)} was revoked. Ask an admin for another, and set RUNYARD_TOKEN to it.`;
    throw new RunyardError('unauthorized', message);
  }

  async isInForce(id: string): Promise<boolean> {
    return (await this.db.tokens.countDocuments({ _id: id, inForce: true })) > 0;
  }
}
