/** Tokens that an admin gives out, and can take back. */
import { z } from 'zod';
import { closedObject, Id, Label, ProjectName, Timestamp } from './values.ts';

const MAX_PROJECTS = 100;

export const Role = z.enum(['read', 'write', 'scripts', 'runner', 'admin'], {
  error: 'must be read, write, scripts, runner or admin',
});
export type Role = z.infer<typeof Role>;

export const NewToken = closedObject({
  name: Label.regex(/^(?!\.\.?$)/, 'must not be "." or ".."').meta({
    description: 'Who or what holds it. No two tokens in force have the same.',
  }),
  role: Role,
  projects: z
    .array(ProjectName)
    .min(1, 'must name a project. Leave it out for all projects')
    .max(MAX_PROJECTS)
    .optional()
    .meta({
      description: 'The only projects that it reaches, which are created if need be. By default all.',
    }),
}).refine(
  ({ role, projects }) => role !== 'admin' || !projects,
  'An admin token reaches every project. Leave the projects out, or choose the role scripts',
);
export type NewToken = z.infer<typeof NewToken>;

export const TokenRecord = z
  .object({
    id: Id,
    name: z.string(),
    role: Role,
    projects: z.array(z.string()).nullable().meta({ description: 'Null for all.' }),
    createdAt: Timestamp,
    revokedAt: Timestamp.nullable(),
  })
  .meta({ id: 'Token' });
export type TokenRecord = z.infer<typeof TokenRecord>;

export const CreatedToken = z.object({
  ...TokenRecord.shape,
  token: z.string().meta({ description: 'The secret. Only its hash is stored, so it is never shown again.' }),
});
export type CreatedToken = z.infer<typeof CreatedToken>;
