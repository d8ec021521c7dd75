import type { CreatedToken, NewToken, Page, TokenRecord } from '#protocol';
import { route, type Http } from './http.ts';

/** Only for a client with an admin's token. */
export class Tokens {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  /** The reply has the secret, which the hub cannot show again. */
  create(token: NewToken): Promise<CreatedToken> {
    return this.#http.json({ method: 'POST', path: '/tokens', json: token });
  }

  /** Oldest first, with the revoked ones. */
  async list(): Promise<TokenRecord[]> {
    return (await this.#http.json<Page<TokenRecord>>({ method: 'GET', path: '/tokens' })).items;
  }

  async revoke(idOrName: string): Promise<TokenRecord> {
    return this.#http.json({ method: 'POST', path: route('tokens', idOrName, 'revoke') });
  }
}
