import { dirname } from 'node:path';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import type { Certificate } from '../credentials/certificate';
import type { Identity } from '../credentials/identity';
import { openCrls } from '../credentials/open';
import type { Revocation } from '../credentials/revocation-list';
import { sibling } from '../files/paths';
import { kindOf } from '../files/read';
import { findFiles } from '../files/walk';

/** The list beside a CA that bears its signature, whichever copy of the CA is in use. Else `NAME.crl`. */
export async function crlFileOf({ file, certificate }: Identity, host: Host): Promise<string> {
  const usual = sibling(file, '.crl');
  for (const candidate of kindOf(usual) ? [] : await findFiles(dirname(file), (name) => name.endsWith('.crl'), 0)) {
    const lists = await attempt(openCrls(candidate, host));
    if (!(lists instanceof MtlsError) && lists.some((crl) => crl.isIssuedBy(certificate))) return candidate;
  }
  return usual;
}

export async function revocationBy(
  issuer: Identity,
  { serial }: Certificate,
  host: Host,
): Promise<Revocation | undefined> {
  const file = await crlFileOf(issuer, host);
  const lists = kindOf(file) ? await openCrls(file, host) : [];
  return lists
    .filter((crl) => crl.isIssuedBy(issuer.certificate))
    .flatMap(({ entries }) => entries.get(serial) ?? [])[0];
}
