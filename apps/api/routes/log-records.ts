import { LogRecord, LogRecordBatch } from '#protocol';
import { beyondAttempt } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { ListParameters, pageOf } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const logRecordRoutes = ({ store }: Hub): Route[] => [
  route('get', `${PROJECT}/logs`, {
    name: 'listLogRecords',
    summary: 'List training, validation and testing logs, by default the newest first',
    role: 'read',
    access: 'member',
    query: ListParameters,
    reply: pageOf(LogRecord),
    handle: ({ path, query }) => store.logRecords.list(path.project, query),
  }),
  route('post', `${PROJECT}/logs`, {
    name: 'addLogRecords',
    summary: 'Store a batch of training, validation and testing logs',
    role: 'write',
    access: 'member',
    body: jsonBody(LogRecordBatch),
    handle({ path, body, attempt }) {
      if (attempt && body.taskId && body.taskId !== attempt.taskId) throw beyondAttempt(attempt);
      return store.logRecords.add(path.project, { ...body, taskId: attempt?.taskId ?? body.taskId });
    },
  }),
];
