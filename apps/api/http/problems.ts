/** The one place where errors become responses: RFC 9457 problem documents. */
import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ErrorRequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import { ERROR_STATUSES, PROBLEM_HEADER, RunyardError, type Problem } from '#protocol';
import { explainFailure } from '#store';
import { bodyTooLarge } from './body.ts';

export const PROBLEM_TYPE = 'application/problem+json';

function toProblem({ code, message }: RunyardError): Problem {
  const status = ERROR_STATUSES[code];
  return { type: `urn:runyard:problem:${code}`, title: STATUS_CODES[status]!, status, detail: message, code };
}

function explain(error: unknown): RunyardError | undefined {
  if (error instanceof RunyardError) return error;
  // Express and its body parser mark the request's own faults with a status.
  const { status = 500, message } = error as { status?: number; message?: string };
  if (status === 413) return bodyTooLarge();
  if (status < 500) return new RunyardError('invalid-request', `The request cannot be read: ${message}.`);
  return explainFailure(error);
}

export function errorHandler(
  logger: Logger,
  send: (error: RunyardError, response: Response) => void,
): ErrorRequestHandler {
  return (error: unknown, request, response, _next) => {
    const known = explain(error);
    const clientLeft = request.socket.destroyed;
    if (known ? known.code === 'damaged-blob' : !clientLeft) {
      logger.error({ err: error, method: request.method, path: request.path }, 'A request failed.');
    }
    if (response.headersSent || clientLeft) return void response.destroy();
    if (known?.code === 'unauthorized') response.set('www-authenticate', 'Bearer');
    // Every limit is at least one request a second.
    if (known && ERROR_STATUSES[known.code] === 429) response.set('retry-after', '1');
    // A client may not look at the reply until it has sent all of its body.
    request.resume();
    send(known ?? new RunyardError('internal', 'The API failed. Its log says why.'), response);
  };
}

export function problemHandler(logger: Logger): ErrorRequestHandler {
  return errorHandler(logger, (error, response) => {
    const problem = toProblem(error);
    const body = JSON.stringify(problem);
    if (response.req.method === 'HEAD') response.set(PROBLEM_HEADER, encodeURIComponent(body));
    response.status(problem.status).type(PROBLEM_TYPE).send(body);
  });
}

/** For requests that Node refuses before Express sees them. */
export function refuseUnreadable(error: NodeJS.ErrnoException, socket: Duplex): void {
  const isRequestsFault = error.code?.startsWith('HPE_') && error.code !== 'HPE_INVALID_EOF_STATE';
  if (!isRequestsFault || !socket.writable) return void socket.destroy();
  const problem = toProblem(
    error.code === 'HPE_HEADER_OVERFLOW'
      ? new RunyardError('too-large', 'The address and headers are too long. Shorten the query.')
      : new RunyardError('invalid-request', 'The request is not valid HTTP. Percent-encode its address.'),
  );
  const body = JSON.stringify(problem);
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.title}`,
    `content-type: ${PROBLEM_TYPE}`,
    `content-length: ${Buffer.byteLength(body)}`,
    'connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
}
