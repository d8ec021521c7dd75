import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { expect, it, onTestFinished, vi } from 'vitest';
import { TaskConsole } from './console.ts';

async function carry(chunks: Buffer[]) {
  const sent: string[] = [];
  const output = new TaskConsole(
    { appendLogs: async (lines) => lines.forEach(({ text }) => sent.push(text)) },
    (error) => expect.fail(String(error)),
  );
  const pipe = Readable.from(chunks, { objectMode: false });
  output.capture('stderr', pipe);
  await once(pipe, 'close');
  await output.flush();
  return { sent, lastErrors: output.lastErrors };
}

it('joins lines and characters that arrive in pieces, and keeps a last line that has no end', async () => {
  const bytes = [...Buffer.from('模型\r\n\nlast words')].map((byte) => Buffer.of(byte));
  expect((await carry(bytes)).sent).toEqual(['模型', '', 'last words']);
});

it('carries 20 MB whole and in order', async () => {
  const lines = Array.from({ length: 20_000 }, (_, i) => String(i).padEnd(1000, '.'));
  const { sent, lastErrors } = await carry(lines.map((line) => Buffer.from(`${line}\n`)));
  expect(sent.join() === lines.join()).toBe(true);
  expect(lastErrors).toEqual(lines.slice(-5));
});

it('keeps what a terminal would show of a progress bar', async () => {
  expect((await carry([Buffer.from('\r10%\r50%'), Buffer.from('\r100%\r    \r\ndone\r\n')])).sent).toEqual([
    '100%',
    'done',
  ]);
});

it('shows a line that stays unfinished', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const output = new TaskConsole({ appendLogs: async () => {} }, () => {});
  const pipe = new PassThrough();
  output.capture('stderr', pipe);
  const read = once(pipe, 'data');
  pipe.write('\r10%\r20%');
  await read;
  expect(output.lastErrors).toEqual([]);
  vi.advanceTimersByTime(5000);
  expect(output.lastErrors).toEqual(['20%']);
});
