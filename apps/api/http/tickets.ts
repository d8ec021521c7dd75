/** A browser sends no header when it follows a link, so a link carries a token that is sealed for one purpose and a short time. */
import { createHmac } from 'node:crypto';
import type { RequestHandler } from 'express';
import { API_ROOT, RunyardError } from '#protocol';
import { seal, unseal } from '#queue';

export const DOWNLOADS = `${API_ROOT}/downloads/`;

const USES = {
  download: { seconds: 300, fix: 'Start the download again.' },
  'sign-in': { seconds: 12 * 3600, fix: 'Run "runyard dashboard" for a new one.' },
};
type Use = keyof typeof USES;

interface Content {
  token: string;
  /** What a download reads. */
  path?: string;
}

export class Tickets {
  /** Every API of a hub has the same `secret`. */
  constructor(private readonly secret: Buffer) {}

  issue(use: Use, content: Content): string {
    return seal(this.#keyFor(use), { ...content, until: Date.now() + USES[use].seconds * 1000 }).toString(
      'base64url',
    );
  }

  redeem(use: Use, ticket: string): Content {
    const content = unseal<Content & { until: number }>(this.#keyFor(use), Buffer.from(ticket, 'base64url'));
    if (content && content.until > Date.now()) return content;
    throw new RunyardError(
      'unauthorized',
      `This link ${content ? 'has expired' : "is not one of this hub's"}. ${USES[use].fix}`,
    );
  }

  #keyFor(use: Use): Buffer {
    return createHmac('sha256', this.secret).update(use).digest();
  }
}

/** Turns a request for a download link into the one that it stands for, which is then guarded like any other. */
export function redeemDownloads(tickets: Tickets): RequestHandler {
  return (request, _response, next) => {
    if (request.path.startsWith(DOWNLOADS) && ['GET', 'HEAD'].includes(request.method)) {
      const { token, path } = tickets.redeem('download', request.path.slice(DOWNLOADS.length));
      request.url = path!;
      request.headers.authorization = `Bearer ${token}`;
    }
    next();
  };
}
