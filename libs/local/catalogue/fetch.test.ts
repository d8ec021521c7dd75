import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { fetchSet } from './fetch.ts';
import { serve, useMirror } from './testing/server.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, appendFile: vi.fn<typeof appendFile>(real.appendFile) };
});

const DATA = '0123456789'.repeat(100);
const OTHER = 'abcdefghij'.repeat(100);
const md5 = createHash('md5').update(DATA).digest('hex');
const PATIENCE = { pausesMs: [1, 1], stallMs: 10_000, firstAnswerMs: 10_000 };

/** Answers as a file server does. With `cut`, it hangs up (or with `stalls`, falls silent) after so many bytes. */
function file({ data = DATA, headers = { etag: '"1"' }, cut, stalls, ranges = 'checked' } = {}) {
  return (request, response) => {
    const { range, 'if-range': condition } = request.headers;
    const holds = !condition || Object.values(headers).includes(condition) || ranges === 'unchecked';
    const start = range && holds && ranges !== 'ignored' ? Number(/\d+/.exec(range)) : 0;
    response.writeHead(start ? 206 : 200, {
      ...headers,
      'content-length': data.length - start,
      ...(start && { 'content-range': `bytes ${start}-${data.length - 1}/${data.length}` }),
    });
    if (!cut || start + cut >= data.length) return response.end(data.slice(start));
    response.write(data.slice(start, start + cut));
    // A hang-up may discard what the client has not taken yet.
    const written = vi.mocked(appendFile).mock.calls.length;
    if (!stalls)
      void vi
        .waitUntil(() => vi.mocked(appendFile).mock.calls.length > written, { interval: 2, timeout: 10_000 })
        .then(() => response.destroy());
  };
}

const status = (code, headers, body) => (_, response) => response.writeHead(code, headers).end(body);
const page = status(200, {}, '\uFEFF\n<!DOCTYPE html><title>Sign in</title>');

/** The mirror gives these answers in turn, and then repeats the last. */
async function mirrorOf(...answers) {
  const requests = [];
  const { address, cache } = await useMirror((request, response) =>
    answers[Math.min(requests.push(request), answers.length) - 1](request, response),
  );
  const told = [];
  const fetch = ({ packaged, patience, ...checks } = {}) => {
    const set = { kind: 'table', files: [{ url: 'https://publisher.invalid/d.csv', ...checks }], packaged };
    return fetchSet('toy', set, (text) => told.push(text), { ...PATIENCE, ...patience });
  };
  return {
    address,
    requests,
    told,
    fetch,
    text: async (options) => readFileSync((await fetch(options)).path, 'utf8'),
    ranges: () => requests.map(({ headers }) => headers.range),
    cached: () => readdirSync(join(cache, 'catalogue/toy')),
    partialBytes: () => statSync(join(cache, 'catalogue/.toy.partial/d.csv')).size,
  };
}

it('downloads once for concurrent and later commands', async () => {
  const { text, requests } = await mirrorOf(file());
  expect([...(await Promise.all([text({ md5 }), text({ md5 })])), await text()]).toEqual([DATA, DATA, DATA]);
  expect(requests.map(({ url }) => url)).toEqual(['/toy/d.csv']);
});

describe('resuming', () => {
  it('goes on after more drops than it has tries, as long as each gets further', async () => {
    const { text, ranges } = await mirrorOf(file({ cut: 200 }));
    expect(await text()).toBe(DATA);
    expect(ranges()).toEqual([undefined, 'bytes=200-', 'bytes=400-', 'bytes=600-', 'bytes=800-']);
  });

  it('goes on in a later run, even after a login page', async () => {
    const mirror = await mirrorOf(file({ cut: 300 }), status(404), page, file());
    await expect(mirror.fetch()).rejects.toThrow(/404 Not Found. What arrived is kept/);
    await expect(mirror.fetch()).rejects.toThrow('a web page');
    expect([mirror.cached(), mirror.partialBytes()]).toEqual([[], 300]);
    expect(await mirror.text()).toBe(DATA);
    expect(mirror.requests.at(-1).headers).toMatchObject({ range: 'bytes=300-', 'if-range': '"1"' });
  });

  it('gives up on a silent connection, and shows how far it is meanwhile', async () => {
    const { text, ranges } = await mirrorOf(file({ cut: 300, stalls: true }), file());
    const wasTerminal = process.stderr.isTTY;
    process.stderr.isTTY = true;
    const fetching = text({ patience: { stallMs: 600 } });
    expect(await fetching.finally(() => (process.stderr.isTTY = wasTerminal))).toBe(DATA);
    expect(ranges().at(-1)).toBe('bytes=300-');
    expect(process.stderr.write).toHaveBeenCalledWith(expect.stringContaining('300 of 1,000 bytes (30%)'));
  });

  it('names the version by its date where the tag is weak', async () => {
    const headers = { etag: 'W/"1"', 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' };
    const { text, requests } = await mirrorOf(file({ headers, cut: 600 }));
    expect(await text()).toBe(DATA);
    expect(requests[1].headers['if-range']).toBe(headers['last-modified']);
  });

  const changed = { data: OTHER, headers: { etag: '"2"' } };
  it.each([
    ['ignores Range', [file({ data: OTHER, ranges: 'ignored' })]],
    ['has another file', [file(changed)]],
    ['has another file and overlooks If-Range', [file({ ...changed, ranges: 'unchecked' })]],
    ['answers 416', [status(416), file(changed)]],
    ['sends another part', [status(206, { 'content-range': 'bytes 1-2/1000' }, '12'), file(changed)]],
  ])('starts over if the server %s', async (_, answers) => {
    const { text } = await mirrorOf(file({ cut: 300 }), ...answers);
    expect(await text()).toBe(OTHER);
  });

  it.each([
    [{}, [undefined, undefined]],
    [{ md5 }, [undefined, 'bytes=300-', undefined]],
  ])('never joins two files that the server does not tell apart, given %j', async (checks, expected) => {
    const { text, ranges } = await mirrorOf(
      file({ data: OTHER, headers: {}, cut: 300 }),
      file({ headers: {} }),
    );
    expect(await text(checks)).toBe(DATA);
    expect(ranges()).toEqual(expected);
  });

  it('keeps what it has when the disk is full', async () => {
    const mirror = await mirrorOf(file({ cut: 300 }), (request, response) => {
      if (mirror.requests.length === 2)
        vi.mocked(appendFile).mockRejectedValueOnce(Object.assign(new Error('full'), { code: 'ENOSPC' }));
      file()(request, response);
    });
    await expect(mirror.fetch()).rejects.toThrow(/is full.*RUNYARD_CACHE/);
    expect([mirror.cached(), mirror.partialBytes()]).toEqual([[], 300]);
    expect(await mirror.text({ md5 })).toBe(DATA);
  });
});

it.each([
  ['a page', page, {}, 'a web page', 1],
  ['what is called a page', status(200, { 'content-type': 'text/html' }, 'Sign in'), {}, 'a web page', 1],
  ['an empty file', status(200), {}, 'an empty file', 1],
  ['a missing file', status(404), {}, '/toy/d.csv: the server answered 404', 1],
  ['a failing server', status(503), {}, 'answered 503', 3],
  ['a wrong checksum', file({ data: OTHER }), { md5 }, `not ${md5}`, 1],
  ['a wrong size', file(), { bytes: 999 }, '1,000 bytes, not 999', 1],
  ['too much of no stated size', status(200, {}, DATA), { bytes: 999 }, 'more bytes', 1],
  ['too little of no stated size', status(200, {}, DATA), { bytes: 1001 }, 'ended early', 3],
])('refuses %s', async (_, answer, checks, message, tries) => {
  const { fetch, cached, requests } = await mirrorOf(answer);
  await expect(fetch(checks)).rejects.toMatchObject({
    name: 'SetupError',
    message: expect.stringContaining(message),
  });
  expect([cached(), requests.length]).toEqual([[], tries]);
});

describe('the way to the server', () => {
  it("resumes through a redirect, which is not given the mirror's password", async () => {
    const seen = [];
    const elsewhere = await serve((request, response) => {
      seen.push([request.headers.range, request.headers.authorization]);
      file({ cut: 600 })(request, response);
    });
    const { text, address, requests } = await mirrorOf(status(302, { location: `${elsewhere}/moved` }));
    vi.stubEnv('RUNYARD_DATA_MIRROR', `${address.replace('//', '//me:p%40ss@')}/sets/`);
    expect(await text()).toBe(DATA);
    expect(requests[0]).toMatchObject({
      url: '/sets/toy/d.csv',
      headers: { authorization: `Basic ${btoa('me:p@ss')}` },
    });
    expect(seen).toEqual([
      [undefined, undefined],
      ['bytes=600-', undefined],
    ]);
  });

  it.each([
    ['', OTHER],
    ['127.0.0.1', DATA],
  ])('obeys HTTP_PROXY with NO_PROXY=%s', async (exempt, expected) => {
    const { text, address } = await mirrorOf(file());
    const answers = {
      [`${address}/toy/d.csv`]: status(302, { location: '/moved' }),
      [`${address}/moved`]: file({ data: OTHER }),
    };
    const proxy = await serve((request, response) =>
      (answers[request.url] ?? status(400))(request, response),
    );
    vi.stubEnv('HTTP_PROXY', proxy.replace('http://', '')).stubEnv('NO_PROXY', exempt);
    vi.stubEnv('no_proxy', undefined);
    expect(await text()).toBe(expected);
  });

  it.each(['RUNYARD_DATA_MIRROR', 'HTTPS_PROXY'])('names a bad %s, but not its password', async (name) => {
    const { fetch } = await mirrorOf(file());
    vi.stubEnv(name, 'ftp://me:secret@127.0.0.1');
    await expect(fetch()).rejects.toThrow(new RegExp(`^${name} is(?!.*secret)`));
  });
});

describe('a packaged copy', () => {
  const packaged = { fetch: async () => 'copy', from: 'a package', difference: 'It is older.' };

  it.each([
    ['hangs up', (request) => request.destroy(), PATIENCE],
    ['is silent', () => {}, { firstAnswerMs: 100 }],
    ['is behind a login page', page, PATIENCE],
  ])('stands in at once if the server %s', async (_, answer, patience) => {
    const { fetch, told, requests } = await mirrorOf(answer);
    expect(await fetch({ packaged, patience })).toEqual({ path: 'copy', options: {} });
    expect(told).toEqual([expect.stringMatching(/^Could not .*\nUsing the copy in a package.*It is older/)]);
    expect(requests.length).toBeLessThan(2);
  });

  it('does not stand in for a download that has begun', async () => {
    const { fetch, told } = await mirrorOf(file({ cut: 300 }), status(503));
    await expect(fetch({ packaged })).rejects.toThrow('What arrived is kept');
    expect(told).toEqual([]);
  });
});
