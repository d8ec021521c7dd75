import { z } from 'zod';
import { AliasName } from '#protocol';
import { integer, TagList, text } from './fields.ts';
import { PROMPT_TAG } from './views/registry.ts';

const STAGES = ['None', 'Staging', 'Production', 'Archived'] as const;

/** It must fit in `models:/NAME/VERSION`. */
export const RegisteredName = text(256).refine(
  (name) => name.trim() !== '' && !/[/:]/.test(name),
  'must not be blank, and must have no "/" or ":"',
);

export const registeredName = { name: RegisteredName };
export const versionOfName = { ...registeredName, version: integer(1, Number.MAX_SAFE_INTEGER) };

/** In any case. */
export const Stage = z.preprocess(
  (given) =>
    STAGES.find((stage) => typeof given === 'string' && stage.toLowerCase() === given.toLowerCase()) ?? given,
  z.enum(STAGES),
);

export const NewAlias = AliasName.refine(
  (alias) => !/^(latest|v\d+)$/i.test(alias),
  'is reserved, since it reads as a version. Choose another',
);

export const RegistryTags = TagList.refine(
  (tags) => !tags.some(({ key, value }) => key === PROMPT_TAG && value === 'true'),
  'mark a prompt, and Runyard has no prompt registry',
);
