import type { AliasRecord } from '#protocol';
import type { Collections } from '../database.ts';
import type { Aliases } from '../ranking/aliases.ts';
import type { ModelVersionDoc, RegisteredModelDoc } from './documents.ts';

type VersionAlias = RegisteredModelDoc['aliases'][number];

/** A registered model's aliases are Runyard's, with its name as their scope. Either side may move one. */
export class RegistryAliases {
  constructor(
    private readonly db: Collections,
    private readonly aliases: Aliases,
  ) {}

  /** `versions` ascend. An alias that points at none of them is left out. */
  async list(registered: RegisteredModelDoc, versions: ModelVersionDoc[]): Promise<VersionAlias[]> {
    const given = new Map(registered.aliases.map(({ alias, version }) => [alias, version]));
    const external = new Set(versions.filter(({ modelId }) => !modelId).map(({ version }) => version));
    const found = new Map([...given].filter(([, version]) => external.has(version)));
    for (const { name, modelId } of await this.#scoped(registered)) {
      const numbers = versions.filter((each) => each.modelId === modelId).map(({ version }) => version);
      const version = numbers.find((each) => each === given.get(name)) ?? numbers.at(-1);
      if (version !== undefined) found.set(name, version);
    }
    return [...found].map(([alias, version]) => ({ alias, version }));
  }

  async set(registered: RegisteredModelDoc, alias: string, target: ModelVersionDoc): Promise<void> {
    const { project, modelId, version } = target;
    if (modelId)
      await this.aliases.set(project!, alias, modelId, {
        scope: registered.name,
        note: `Version ${version}`,
      });
    await this.#note(registered, alias, [{ alias, version }], modelId && project);
  }

  remove(registered: RegisteredModelDoc, alias: string): Promise<void> {
    return this.#note(registered, alias, []);
  }

  /** Removes the aliases in the model's scope, after copying them to `newScope` if there is one. */
  async leaveScope(registered: RegisteredModelDoc, newScope?: string): Promise<void> {
    for (const { project, name, scope, modelId } of await this.#scoped(registered)) {
      if (newScope)
        await this.aliases.set(project, name, modelId!, { scope: newScope, note: `Was ${scope}@${name}` });
      await this.aliases.remove(project, name, { scope });
    }
  }

  /** Notes the alias's version or that it has none, and removes it from all projects but `home`. */
  async #note(
    registered: RegisteredModelDoc,
    alias: string,
    entries: VersionAlias[],
    home?: string,
  ): Promise<void> {
    const others = { $filter: { input: '$aliases', cond: { $ne: ['$$this.alias', { $literal: alias }] } } };
    const aliases = { $concatArrays: [others, { $literal: entries }] };
    await this.db.registeredModels.updateOne({ _id: registered._id }, [{ $set: { aliases } }]);
    for (const { project, name, scope } of await this.#scoped(registered))
      if (name === alias && project !== home) await this.aliases.remove(project, name, { scope });
  }

  async #scoped({ projects, name: scope }: RegisteredModelDoc): Promise<AliasRecord[]> {
    return (await Promise.all(projects.map((project) => this.aliases.list(project, { scope })))).flat();
  }
}
