import type { CookieJar } from 'tough-cookie';
import { remembered } from '../base/collections';
import { type Headers, headerValues, withHeader } from '../base/headers';
import { type Endpoint, partitionOf } from '../transport/endpoint';

/** One jar for each identity and trust setting, so that no client ever arrives with another's session. */
export class Cookies {
  readonly #jars = new Map<string, CookieJar>();

  /** Adds the jar's cookies to a request. One that the request sets itself wins. */
  addTo(headers: Headers, endpoint: Endpoint): Headers {
    if (this.#jars.size === 0) return headers;
    const stored = this.#jars.get(partitionOf(endpoint))?.getCookiesSync(endpoint.url.href) ?? [];
    if (stored.length === 0) return headers;
    const own = headerValues(headers, 'cookie').flatMap((value) => value.split(/;\s*/));
    const added = stored
      .filter(({ key }) => !own.some((pair) => pair.startsWith(`${key}=`)))
      .map((cookie) => cookie.cookieString());
    return withHeader(headers, 'Cookie', [...own, ...added].join('; '));
  }

  async keep(headers: Headers, endpoint: Endpoint): Promise<void> {
    const cookies = headerValues(headers, 'set-cookie');
    if (cookies.length === 0) return;
    const { CookieJar } = await import('tough-cookie');
    const jar = remembered(this.#jars, partitionOf(endpoint), () => new CookieJar());
    for (const cookie of cookies) jar.setCookieSync(cookie, endpoint.url.href, { ignoreError: true });
  }

  clear(): void {
    this.#jars.clear();
  }
}
