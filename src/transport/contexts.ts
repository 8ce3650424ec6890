import { createSecureContext, type SecureContext } from 'node:tls';
import type { Host } from '../base/host';
import type { Certificate } from '../credentials/certificate';
import { type Endpoint, ownIntermediates, partitionOf, type Trust } from './endpoint';
import { loadSystemRoots } from './system-roots';

const MOST_KEPT = 1024;

export interface TlsContext {
  secureContext: SecureContext;
  ca: string[];
}

/** Makes TLS contexts, which is slow, and keeps them. A context holds no session: every handshake is a full one. */
export class Contexts {
  readonly #made = new Map<string, TlsContext>();
  #roots?: Promise<Certificate[]>;

  constructor(private readonly env: Host['env']) {}

  systemRoots(): Promise<Certificate[]> {
    return (this.#roots ??= loadSystemRoots(this.env));
  }

  async anchorsOf({ anchors, system }: Trust): Promise<Certificate[]> {
    return [...anchors, ...(system ? await this.systemRoots() : [])];
  }

  async for(endpoint: Endpoint): Promise<TlsContext> {
    const { identity, trust, tlsVersion } = endpoint;
    const withheld = ownIntermediates(endpoint);
    const key = `${partitionOf(endpoint)} ${tlsVersion} ${withheld.length}`;
    const known = this.#made.get(key);
    if (known) return known;

    const ca = (await this.anchorsOf(trust)).filter((anchor) => !withheld.includes(anchor)).map(({ pem }) => pem);
    const options = {
      ca,
      // Never `pfx`: Node refuses RC2 files, and trusts the CAs inside for the server.
      cert: identity && [identity.certificate, ...identity.chain].map(({ pem }) => pem).join(''),
      key: identity?.key.object.export({ type: 'pkcs8', format: 'pem' }),
      minVersion: tlsVersion ?? 'TLSv1.2',
      maxVersion: tlsVersion ?? 'TLSv1.3',
      // A named intermediate, or the server's own certificate, is an anchor like any other.
      allowPartialTrustChain: trust.anchors.length > 0,
    };
    const context = { ca, secureContext: createSecureContext(options) };
    if (this.#made.size >= MOST_KEPT) this.#made.clear();
    this.#made.set(key, context);
    return context;
  }
}
