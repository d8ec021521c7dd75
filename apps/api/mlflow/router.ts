/** MLflow's REST protocol, served from Runyard's own records. */
import { Router, type Request, type RequestHandler, type Response } from 'express';
import type { Logger } from 'pino';
import { z } from 'zod';
import { ERROR_STATUSES, parseWith, quote, RunyardError, stringifyJson, type ErrorCode } from '#protocol';
import type { Store } from '#store';
import type { Identify } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { errorHandler } from '../http/problems.ts';
import type { Rates } from '../http/rates.ts';
import { Caller } from './caller.ts';
import type { Endpoint } from './endpoint.ts';
import { artifactEndpoints } from './routes/artifacts.ts';
import { experimentEndpoints } from './routes/experiments.ts';
import { loggedModelEndpoints } from './routes/logged-models.ts';
import { loggingEndpoints } from './routes/logging.ts';
import { modelVersionEndpoints } from './routes/model-versions.ts';
import { registeredModelEndpoints } from './routes/registered-models.ts';
import { runEndpoints } from './routes/runs.ts';

const RESOURCES = [
  experimentEndpoints,
  runEndpoints,
  loggingEndpoints,
  artifactEndpoints,
  loggedModelEndpoints,
  registeredModelEndpoints,
  modelVersionEndpoints,
];

const ERROR_CODES: Partial<Record<ErrorCode, string>> = {
  unauthorized: 'UNAUTHENTICATED',
  forbidden: 'PERMISSION_DENIED',
  'not-found': 'RESOURCE_DOES_NOT_EXIST',
  conflict: 'RESOURCE_ALREADY_EXISTS',
  'lease-lost': 'INVALID_STATE',
  'rate-limited': 'REQUEST_LIMIT_EXCEEDED',
  internal: 'INTERNAL_ERROR',
  'damaged-blob': 'DATA_LOSS',
  unavailable: 'TEMPORARILY_UNAVAILABLE',
};

const Message = jsonBody(z.looseObject({}));

export function mlflowEndpoints(store: Store): Endpoint[] {
  return RESOURCES.flatMap((endpointsOf) => endpointsOf(store));
}

/** Passes on every request that is not for MLflow. */
export function mlflowRouter(store: Store, identify: Identify, rates: Rates, logger: Logger): Router {
  const router = Router();
  const callerOf = async (request: Request): Promise<Caller> =>
    new Caller(store, await rates.admit(tokenOf(request), identify));
  for (const each of mlflowEndpoints(store))
    for (const method of each.methods) router[method](`/api/2.0/${each.path}`, handlerOf(each, callerOf));
  router.all(/^\/api\/\d\.0\/mlflow/, (request, response) => {
    const message = `Runyard does not serve MLflow's ${request.method} ${quote(request.path)}. See docs/mlflow.md.`;
    request.resume();
    response.status(404).json({ error_code: 'ENDPOINT_NOT_FOUND', message });
  });
  return router.use(rates.limitFailures, errorHandler(logger, sendError));
}

function handlerOf(endpoint: Endpoint, callerOf: (request: Request) => Promise<Caller>): RequestHandler {
  return async (request, response) => {
    const caller = await callerOf(request);
    caller.mustHaveRole(endpoint.role);
    if (endpoint.notForScripts) caller.mustNotBeScript();
    const body = endpoint.takesBytes ? {} : await Message.read(request, response);
    const input = parseWith(
      endpoint.input,
      { ...request.query, ...body, ...request.params },
      'invalid-request',
    );
    const reply = await endpoint.handle(input, { caller, request, response });
    if (!response.headersSent) response.type('json').send(stringifyJson(reply ?? {}));
  };
}

/** A bearer token, or the password of basic authentication with any user name. */
function tokenOf({ headers }: Request): string {
  const [, scheme, given] = /^(Bearer|Basic) +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  if (!scheme || !given) {
    const message = "The request has no token. Set MLFLOW_TRACKING_TOKEN to Runyard's token.";
    throw new RunyardError('unauthorized', message);
  }
  if (scheme.toLowerCase() === 'bearer') return given;
  const credentials = Buffer.from(given, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}

function sendError({ code, message }: RunyardError, response: Response): void {
  const isAboutToken = code === 'unauthorized' || code === 'rate-limited';
  response.status(code === 'conflict' ? 400 : ERROR_STATUSES[code]).json({
    error_code: ERROR_CODES[code] ?? 'INVALID_PARAMETER_VALUE',
    message: isAboutToken ? message.replace('RUNYARD_TOKEN', 'MLFLOW_TRACKING_TOKEN') : message,
  });
}
