import { readFile } from 'node:fs/promises';
import tls from 'node:tls';
import { uniqueBy } from '../base/collections';
import type { Host } from '../base/host';
import { pacer } from '../base/time';
import { Certificate, distinct } from '../credentials/certificate';
import { readPem } from '../credentials/pem';

/** Where Unix systems keep their roots, for runtimes that cannot ask the system. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** Node's own roots, the operating system's, and those of `NODE_EXTRA_CA_CERTS` and `SSL_CERT_FILE`. Slow: keep the result. */
export async function loadSystemRoots(env: Host['env']): Promise<Certificate[]> {
  const { getCACertificates } = tls as { getCACertificates?: (store: 'system') => string[] }; // Node 22.15 and later
  const files = [env.NODE_EXTRA_CA_CERTS, env.SSL_CERT_FILE, ...(getCACertificates ? [] : BUNDLES)].filter(
    (file) => file !== undefined,
  );
  const bundles = await Promise.all(files.map((file) => readFile(file, 'latin1').catch(() => '')));
  const texts = [
    ...tls.rootCertificates,
    ...(getCACertificates?.('system') ?? []),
    ...bundles.flatMap((bundle) => bundle.split(/(?=-----BEGIN)/)),
  ];
  const pace = pacer();
  const roots: Certificate[] = [];
  // Most roots are in more than one of these.
  for (const text of uniqueBy(texts, (each) => each.replace(/\s/g, ''))) {
    try {
      roots.push(...readPem(text).map(({ bytes }) => new Certificate(bytes)));
    } catch {
      // One odd entry in a system store must not take the others with it.
    }
    await pace();
  }
  return distinct(roots);
}
