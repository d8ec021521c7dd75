/** One GET, through the user's proxy and any redirects, which ends if the server falls silent. */
import { unescape } from 'node:querystring';
import { SetupError } from '../errors.ts';
import { setting } from '../settings.ts';

const MOST_REDIRECTS = 10;

export interface Answer {
  status: number;
  header(name: string): string | undefined;
  body: AsyncIterable<Buffer>;
}

/** The fault of a server or of the way to it. The message is a clause. */
export class TransferError extends Error {
  /** Whether asking again may help. */
  readonly isPassing: boolean;

  constructor(message: string, isPassing = true) {
    super(message);
    this.isPassing = isPassing;
  }
}

/** Empty for none. As with curl, the scheme may be left out. */
function proxyIn(name: string): string {
  const given = setting(name.toLowerCase()) ?? setting(name);
  if (!given) return '';
  const address = given.includes('://') ? given : `http://${given}`;
  if (URL.canParse(address) && /^(https?|socks5?):/i.test(address)) return address;
  // Its value may hold a password.
  throw new SetupError(
    `${name} is not a proxy's address. Set it like http://proxy.example:3128, or unset it.`,
  );
}

function authorization({ username, password }: URL): Record<string, string> {
  if (!username) return {};
  const pair = `${unescape(username)}:${unescape(password)}`;
  return { authorization: `Basic ${Buffer.from(pair).toString('base64')}` };
}

async function within<Result>(step: Promise<Result>, silenceMs: number): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`nothing arrived for ${silenceMs / 1000} s`)), silenceMs);
  });
  try {
    return await Promise.race([step, silence]);
  } catch (error) {
    // The failure of a host with several addresses has a code and no message.
    const { message, code = 'the connection failed' } = error as NodeJS.ErrnoException;
    throw new TransferError(message || code);
  } finally {
    clearTimeout(timer);
  }
}

/** The connection lasts until `use` ends. */
export async function get<Result>(
  url: URL,
  headers: Record<string, string>,
  { answerMs, stallMs }: { answerMs: number; stallMs: number },
  use: (answer: Answer) => Promise<Result>,
): Promise<Result> {
  const { EnvHttpProxyAgent, interceptors, request } = await import('undici');
  const agent = new EnvHttpProxyAgent({
    httpProxy: proxyIn('HTTP_PROXY'),
    httpsProxy: proxyIn('HTTPS_PROXY'),
    // Many proxies tunnel only to port 443.
    proxyTunnel: false,
    connectTimeout: answerMs,
  });
  try {
    const asking = request(url, {
      dispatcher: agent.compose(interceptors.redirect({ maxRedirections: MOST_REDIRECTS })),
      // Ranges and checksums are those of the file as it is.
      headers: { ...headers, ...authorization(url), 'accept-encoding': 'identity', 'user-agent': 'runyard' },
    });
    const response = await within(asking, answerMs);
    const chunks = response.body.on('error', () => {})[Symbol.asyncIterator]();
    return await use({
      status: response.statusCode,
      header: (name) => [response.headers[name]].flat()[0],
      body: { [Symbol.asyncIterator]: () => ({ next: () => within(chunks.next(), stallMs) }) },
    });
  } finally {
    await agent.destroy();
  }
}
