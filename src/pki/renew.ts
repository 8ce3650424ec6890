import { MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { DAY, isoDay } from '../base/time';
import { type Certificate, issuersOf } from '../credentials/certificate';
import { type Container, leafOf } from '../credentials/container';
import { type Identity, type IdentityFiles, loadIdentity } from '../credentials/identity';
import { noCertificate, openFile, passphraseFor } from '../credentials/open';
import { writePkcs12 } from '../credentials/pkcs12';
import { writePkcs7 } from '../credentials/pkcs7';
import { keyToPem, type PrivateKey } from '../credentials/private-key';
import { sibling } from '../files/paths';
import { kindOf } from '../files/read';
import { type Output, writeFiles } from '../files/write';
import { notesOn, type Written } from './create';
import { revocationBy } from './crl-file';
import { forerunnersOf } from './forerunners';
import { DEFAULT_DAYS, type Period, reissue } from './issue';
import { generateKey, type KeyType, typeOf } from './keys';

export interface Renewal extends Period {
  files: IdentityFiles;
  /** Opens the CA that issued a certificate. Not called for one that signs itself. */
  issuerOf(certificate: Certificate): Promise<Identity>;
  /** Do nothing unless it expires within this many milliseconds. */
  ifExpiring?: number;
  /** A new key of this type, or of the old one's. Without it the key stays. */
  newKey?: KeyType | true;
}

/** Replaces a certificate in its file with a successor, and keeps dated copies of what it replaces. */
export async function renew(renewal: Renewal, host: Host): Promise<Written> {
  const { files, ifExpiring = Infinity } = renewal;
  const label = host.label(files.cert);
  const container = await openFile(files.cert, host, files);
  const old = container.certificates.find(({ sha256 }) => sha256 === files.sha256) ?? leafOf(container);
  if (!old) throw noCertificate(label, container);
  if (+old.notAfter - +host.now() > ifExpiring) {
    return {
      files: [],
      backups: [],
      notes: [`"${old.name}" is valid until ${isoDay(old.notAfter)}, so it was not renewed.`],
    };
  }
  if (['JKS', 'JCEKS'].includes(container.format) || container.keys.length > 1) {
    throw new MtlsError(
      'usage',
      `${label} is a key store that cannot be rewritten here.`,
      'Convert the entry to PEM or PKCS#12 ("mtls cert convert"), and renew that.',
    );
  }
  if (renewal.newKey && old.isCa) {
    throw new MtlsError(
      'usage',
      `A new key would cut "${old.name}" off from all that it has issued.`,
      'Renew it with its key, or make a new CA.',
    );
  }

  const issuer = old.isSelfSigned ? undefined : await renewal.issuerOf(old);
  const revocation = issuer && (await revocationBy(issuer, old, host));
  if (revocation && !renewal.newKey) {
    throw new MtlsError(
      'operation-failed',
      `"${old.name}" was revoked on ${isoDay(revocation.date)} (${revocation.reason}), and renewing it would let the same key back in.`,
      'To let its owner back in, renew it with a new key (--new-key).',
    );
  }
  // Only a certificate that signs itself needs its key to be at hand.
  const own = !issuer || renewal.newKey ? await loadIdentity({ ...files, sha256: old.sha256 }, host) : undefined;
  const newKey =
    renewal.newKey && (await generateKey(renewal.newKey === true ? typeOf(old.publicKey) : renewal.newKey));
  const signer = issuer ?? { key: newKey ?? (own as Identity).key };
  const period = { ...renewal, days: renewal.days ?? (await lifetimeOf(old, issuer, host)) };
  const certificate = await reissue(old, newKey?.publicKey ?? old.publicKey, period, signer, host.now());

  // A chain that the file carried follows the certificate to its new issuer.
  const carried = issuersOf(old, container.certificates);
  const chain =
    carried.length > 0 && issuer ? issuersOf(certificate, [issuer.certificate, ...issuer.chain, ...carried]) : [];
  const certificates = [
    certificate,
    ...chain,
    ...container.certificates.filter((other) => other !== old && !carried.includes(other)),
  ];
  const outputs: Output[] = [];
  if (newKey && own && own.keyFile !== files.cert) {
    outputs.push({
      file: own.keyFile,
      content: await keyToPem(newKey, await passphraseFor(own.keyFile, host, files.passphrase)),
      secret: true,
    });
  }
  const key = container.keys[0] && (newKey ?? container.keys[0]);
  outputs.push({
    file: files.cert,
    content: await repack(container, certificates, key, await passphraseFor(files.cert, host, files.passphrase)),
    secret: key !== undefined,
  });

  const backups = await writeFiles(outputs, 'back-up', host);
  const stale = ['.p12', '.pfx', '.crt']
    .map((extension) => sibling(files.cert, extension))
    .filter((file) => file !== files.cert && kindOf(file));
  const notes = [
    ...(await notesOn(certificate, issuer, host)),
    ...stale.map((file) => `${host.label(file)} was not changed; renew or export it too if you use it.`),
  ];
  return { certificate, files: outputs.map(({ file }) => file), backups, notes };
}

/** As many days as before, unless those were only what its CA had left at the time. */
async function lifetimeOf(old: Certificate, issuer: Identity | undefined, host: Host): Promise<number> {
  const days = Math.max(1, Math.round((+old.notAfter - +old.notBefore) / DAY));
  const cas = issuer ? [issuer.certificate, ...(await forerunnersOf(issuer.certificate, issuer.file, host))] : [];
  const wasCutShort = cas.some(({ notAfter }) => +notAfter === +old.notAfter);
  return wasCutShort ? Math.max(days, DEFAULT_DAYS[old.isCa ? 'ca' : 'client']) : days;
}

/** The same kind of file, as well protected as before. */
async function repack(
  { format, keys, crls, protection }: Container,
  certificates: Certificate[],
  key: PrivateKey | undefined,
  passphrase: string | undefined,
): Promise<string | Buffer> {
  if (format === 'PKCS#12') {
    return writePkcs12(
      { certificates, key, alias: keys[0]?.alias ?? certificates[0]?.name ?? '' },
      passphrase ?? '',
      protection,
    );
  }
  if (format === 'PKCS#7' && !key) return writePkcs7(certificates);
  if (format === 'DER' && !key) return Buffer.concat(certificates.map(({ der }) => der));
  return [...certificates, ...crls].map(({ pem }) => pem).join('') + (key ? await keyToPem(key, passphrase) : '');
}
