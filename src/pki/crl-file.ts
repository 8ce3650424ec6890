import { dirname } from 'node:path';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import type { Certificate } from '../credentials/certificate';
import type { Identity } from '../credentials/identity';
import { openCrls, peekFile } from '../credentials/open';
import type { Revocation, RevocationList } from '../credentials/revocation-list';
import { sibling } from '../files/paths';
import { kindOf } from '../files/read';
import { findFiles } from '../files/walk';

/** The lists in the readable `.crl` files beside a CA. */
async function listsBeside(caFile: string, host: Host): Promise<{ file: string; crl: RevocationList }[]> {
  const found: { file: string; crl: RevocationList }[] = [];
  for (const file of await findFiles(dirname(caFile), (name) => name.endsWith('.crl'), 0)) {
    const lists = await attempt(openCrls(file, host));
    if (!(lists instanceof MtlsError)) found.push(...lists.map((crl) => ({ file, crl })));
  }
  return found;
}

/** The list beside a CA that bears its signature, whichever copy of the CA is in use. Else `NAME.crl`. */
export async function crlFileOf({ file, certificate }: Identity, host: Host): Promise<string> {
  const usual = sibling(file, '.crl');
  if (kindOf(usual)) return usual;
  return (await listsBeside(file, host)).find(({ crl }) => crl.isIssuedBy(certificate))?.file ?? usual;
}

/** A list beside a CA that names it as revoked. Its signature is not checked, so this is good for a warning only. */
export async function crlAgainst({ file, certificate }: Identity, host: Host): Promise<string | undefined> {
  const namesIt = ({ issuer, entries }: RevocationList): boolean =>
    issuer.equals(certificate.issuer) && entries.has(certificate.serial);
  return (await listsBeside(file, host)).find(({ crl }) => namesIt(crl))?.file;
}

interface CrlFile {
  own: RevocationList[];
  /** The file with `crl` in place of the CA's own lists. */
  contentWith: (crl: RevocationList) => string | Buffer;
}

/** Certificates and other CAs' lists stay in the file: servers often want a whole chain's in one. */
export async function openCrlFile(file: string, ca: Certificate, host: Host): Promise<CrlFile> {
  if (!kindOf(file)) return { own: [], contentWith: ({ pem }) => pem };
  const { format, lock, certificates, crls, keys, publicKeys, requests, otherBlocks = [] } = await peekFile(file, host);
  if (
    crls.length === 0 ||
    lock ||
    [...keys, ...publicKeys, ...requests, ...otherBlocks].length > 0 ||
    !['PEM', 'DER'].includes(format)
  ) {
    const message = `${host.label(file)} is not a plain file of revocation lists, so it was left as it is.`;
    throw new MtlsError('usage', message, 'Keep the list in a file of its own, and name that with --crl.');
  }
  const own = crls.filter((crl) => crl.isIssuedBy(ca));
  const contentWith = (crl: RevocationList): string | Buffer => {
    const parts = [...certificates, crl, ...crls.filter((other) => !own.includes(other))];
    return format === 'DER' ? Buffer.concat(parts.map(({ der }) => der)) : parts.map(({ pem }) => pem).join('');
  };
  return { own, contentWith };
}

export async function revocationBy(
  issuer: Identity,
  { serial }: Certificate,
  host: Host,
): Promise<Revocation | undefined> {
  const file = await crlFileOf(issuer, host);
  // Its own list has to be readable; any other that it signed counts too.
  const own = kindOf(file) ? await openCrls(file, host) : [];
  return [...own, ...(await listsBeside(issuer.file, host)).map(({ crl }) => crl)]
    .filter((crl) => crl.isIssuedBy(issuer.certificate))
    .flatMap(({ entries }) => entries.get(serial) ?? [])[0];
}
