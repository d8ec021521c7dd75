import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { createDocument, type ZodOpenApiOperationObject, type ZodOpenApiPathsObject } from 'zod-openapi';
import { Problem } from '#protocol';
import { BYTES } from './download.ts';
import { pathSchema, RequestKey } from './parameters.ts';
import { PROBLEM_TYPE } from './problems.ts';
import { successStatus, type Route } from './route.ts';

function securityOf({ access, roles }: Route): Record<string, string[]>[] {
  if (access === 'public') return [];
  const byRole = roles.filter((role) => role !== 'admin').map((role) => ({ role: [role] }));
  return [{ admin: [] }, ...byRole, ...(access === 'admin' ? [] : [{ attempt: [] }])];
}

function toOperation(route: Route): ZodOpenApiOperationObject {
  const { name, summary, path, query, body, idempotent, reply, streams } = route;
  const status = successStatus(route);
  const success = streams ?? (reply && { mediaType: 'application/json', schema: reply });
  const content = success && { [success.mediaType]: { schema: success.schema } };
  const header = idempotent && z.object({ 'Idempotency-Key': RequestKey });
  return {
    operationId: name,
    summary,
    security: securityOf(route),
    requestParams: { path: pathSchema(path), ...(query && { query }), ...(header && { header }) },
    requestBody: body && {
      required: true,
      content: Object.fromEntries(body.mediaTypes.map((type) => [type, { schema: body.schema }])),
    },
    responses: {
      [status]: {
        description: STATUS_CODES[status],
        content,
      },
      ...(streams === BYTES && { 206: { description: 'The part that a Range header asked for', content } }),
      default: { description: 'A problem', content: { [PROBLEM_TYPE]: { schema: Problem } } },
    },
  };
}

export function openApiDocument(routes: readonly Route[]): object {
  const paths: ZodOpenApiPathsObject = {};
  for (const route of routes) (paths[route.path] ??= {})[route.method] = toOperation(route);
  const bearer = { type: 'http', scheme: 'bearer' } as const;
  return createDocument({
    openapi: '3.1.0',
    info: { title: 'Runyard', version: '1' },
    paths,
    components: {
      securitySchemes: {
        admin: { ...bearer, description: "The hub's token, or one with the role admin." },
        role: { ...bearer, description: 'A token with this role, or with one that includes it.' },
        attempt: { ...bearer, description: 'The token of a claim, while its lease lasts.' },
      },
    },
  });
}
