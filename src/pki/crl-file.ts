import { dirname } from 'node:path';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import type { Certificate } from '../credentials/certificate';
import type { Container } from '../credentials/container';
import type { Identity } from '../credentials/identity';
import { openCrls, peekFile } from '../credentials/open';
import type { Revocation, RevocationList } from '../credentials/revocation-list';
import { sibling } from '../files/paths';
import { kindOf } from '../files/read';
import { findFiles } from '../files/walk';

/** A CA's key is not needed to find its lists. */
type Authority = Pick<Identity, 'certificate' | 'file'>;

interface FiledList {
  file: string;
  crl: RevocationList;
  /** The file can be rewritten without loss. */
  isPlain: boolean;
}

/** The lists in the readable files beside a CA. OpenSSL's and Easy-RSA's are called `crl.pem`. */
async function listsBeside(caFile: string, host: Host): Promise<FiledList[]> {
  const found: FiledList[] = [];
  for (const file of await findFiles(dirname(caFile), (name) => /\.(crl|pem|der)$/i.test(name), 0)) {
    const read = await attempt(peekFile(file, host));
    if (!(read instanceof MtlsError)) found.push(...read.crls.map((crl) => ({ file, crl, isPlain: isPlain(read) })));
  }
  return found;
}

/** The lists beside a CA that bear its signature, whichever copy of the CA is in use. */
export async function listsOf({ file, certificate }: Authority, host: Host): Promise<FiledList[]> {
  return (await listsBeside(file, host)).filter(({ crl }) => crl.isIssuedBy(certificate));
}

/** Where a CA keeps its list: in `NAME.crl`, unless it has a file of another name already. */
export async function crlFileOf(ca: Authority, host: Host): Promise<string> {
  const usual = sibling(ca.file, '.crl');
  if (kindOf(usual)) return usual;
  const lists = (await listsOf(ca, host)).filter((list) => list.isPlain);
  return lists.sort((a, b) => +b.crl.thisUpdate - +a.crl.thisUpdate)[0]?.file ?? usual;
}

/** A list beside a CA that names it as revoked. Its signature is not checked, so this is good for a warning only. */
export async function crlAgainst({ file, certificate }: Authority, host: Host): Promise<string | undefined> {
  const namesIt = ({ issuer, entries }: RevocationList): boolean =>
    issuer.equals(certificate.issuer) && entries.has(certificate.serial);
  return (await listsBeside(file, host)).find(({ crl }) => namesIt(crl))?.file;
}

interface CrlFile {
  file: string;
  own: RevocationList[];
  /** The file with `crl` in place of the CA's own lists. */
  contentWith: (crl: RevocationList) => string | Buffer;
}

/** Certificates and other CAs' lists stay in the file: servers often want a whole chain's in one. */
export async function openCrlFile(file: string, ca: Certificate, host: Host): Promise<CrlFile> {
  if (!kindOf(file)) return { file, own: [], contentWith: ({ pem }) => pem };
  const container = await peekFile(file, host);
  const { format, certificates, crls } = container;
  if (!isPlain(container)) {
    const message = `${host.label(file)} is not a plain file of revocation lists, so it was left as it is.`;
    throw new MtlsError('usage', message, 'Keep the list in a file of its own, and name that with --crl.');
  }
  const own = crls.filter((crl) => crl.isIssuedBy(ca));
  const contentWith = (crl: RevocationList): string | Buffer => {
    const parts = [...certificates, crl, ...crls.filter((other) => !own.includes(other))];
    return format === 'DER' ? Buffer.concat(parts.map(({ der }) => der)) : parts.map(({ pem }) => pem).join('');
  };
  return { file, own, contentWith };
}

function isPlain({ format, lock, crls, keys, publicKeys, requests, otherBlocks = [] }: Container): boolean {
  const others = [...keys, ...publicKeys, ...requests, ...otherBlocks];
  return crls.length > 0 && !lock && others.length === 0 && ['PEM', 'DER'].includes(format);
}

export async function revocationBy(
  issuer: Authority,
  { serial }: Certificate,
  host: Host,
): Promise<Revocation | undefined> {
  const file = await crlFileOf(issuer, host);
  // Its own list has to be readable; any other that it signed counts too.
  const own = kindOf(file) ? await openCrls(file, host) : [];
  return [...own, ...(await listsOf(issuer, host)).map(({ crl }) => crl)]
    .filter((crl) => crl.isIssuedBy(issuer.certificate))
    .flatMap(({ entries }) => entries.get(serial) ?? [])[0];
}
