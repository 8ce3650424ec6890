import { MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { DAY, isoDay } from '../base/time';
import { count } from '../base/words';
import type { Certificate } from '../credentials/certificate';
import type { Identity } from '../credentials/identity';
import { REVOCATION_REASONS, type RevocationList } from '../credentials/revocation-list';
import { withLock } from '../files/lock';
import { realFile, unwritable, writeFiles } from '../files/write';
import type { Written } from './create';
import { crlFileOf, openCrlFile } from './crl-file';
import { authorityKeyIdOf, BACKDATING } from './issue';
import { forerunnersOf } from './neighbours';

const TEMPORARY = ['certificateHold', 'removeFromCRL'];

/** Those that are for good; a hold could never be lifted here. */
export const REASONS = REVOCATION_REASONS.flatMap((reason) =>
  reason && !TEMPORARY.includes(reason) && reason !== 'aACompromise' ? [reason] : [],
);

/** A server refuses everyone once its CRL is out of date, so ours last long. */
export const CRL_DAYS = 365;

export interface CrlUpdate {
  issuer: Identity;
  /** None, to write the list afresh as it is. */
  revoke?: Certificate;
  reason?: (typeof REASONS)[number];
  days?: number;
  /** The file that it came from, beside which its forerunners lie. */
  source?: string;
  /** By default the CA's own. */
  file?: string;
}

/** The CRL is the only record of what a CA has revoked, so it is read, extended and replaced under one lock. */
export async function updateCrl(
  { issuer, revoke, reason = 'unspecified', days = CRL_DAYS, source, ...given }: CrlUpdate,
  host: Host,
): Promise<Written> {
  const { writeCrl, writeCrlEntry } = await import('./x509-writer');
  const ca = issuer.certificate;
  const file = await realFile(given.file ?? (await crlFileOf(issuer, host)));
  const forerunners = revoke && source ? await forerunnersOf(revoke, source, host) : [];
  const twins = forerunners.filter((other) => other.notAfter > host.now() && other.isIssuedBy(ca));
  const isCompromise = reason.endsWith('Compromise');
  if (revoke) requireRevocable(revoke);
  if (revoke && !revoke.isIssuedBy(ca)) {
    throw new MtlsError(
      'usage',
      `"${ca.name}" did not issue "${revoke.name}", so it cannot revoke it.`,
      `Use the CA "${revoke.issuer.text}".`,
    );
  }
  if (!ca.allows('cRLSign')) {
    throw new MtlsError(
      'usage',
      `"${ca.name}" may not sign revocation lists: its key usage lacks cRLSign.`,
      'Reissue the CA with that usage.',
    );
  }

  const update = async (): Promise<Written> => {
    const now = host.now();
    const { own, contentWith } = await openCrlFile(file, ca, host);
    const listed = own.flatMap((crl) => [...crl.entries.values()]);
    const entries = new Map(listed.map(({ serial, der }) => [serial, der]));
    const settled = new Set(listed.filter((entry) => !TEMPORARY.includes(entry.reason)).map(({ serial }) => serial));
    const isNew = revoke !== undefined && !settled.has(revoke.serial);
    const open = twins.filter(({ serial }) => !settled.has(serial));
    for (const { serial } of [...(isNew ? [revoke] : []), ...(isCompromise ? open : [])]) {
      entries.set(serial, writeCrlEntry(serial, now, REVOCATION_REASONS.indexOf(reason)));
    }
    const aboutTwins = `${count(open.length, 'other certificate')} for the same key`;

    const dates = { thisUpdate: new Date(+now - BACKDATING), nextUpdate: new Date(+now + days * DAY) };
    const crl = writeCrl(
      {
        ...dates,
        issuer: ca.subject,
        keyId: authorityKeyIdOf(ca),
        number: lastNumber(own) + 1n,
        entries: [...entries.values()],
      },
      issuer.key,
    );
    await writeFiles([{ file, content: contentWith(crl) }], 'replace', host);
    const notes = [
      ...(revoke
        ? [
            isNew
              ? `Revoked "${revoke.name}" (serial ${revoke.serialNumber}).`
              : `"${revoke.name}" was already revoked.`,
          ]
        : []),
      ...(open.length === 0
        ? []
        : [
            isCompromise
              ? `Also revoked ${aboutTwins}.`
              : `Still valid: ${aboutTwins}. The reason keyCompromise revokes those too.`,
          ]),
      `The list has ${count(entries.size, 'entry', 'entries')} and is good until ${isoDay(dates.nextUpdate)}. Reload the servers that use it.`,
    ];
    return { files: [file], backups: [], notes };
  };
  return withLock(file, update).catch((error: unknown) => {
    throw error instanceof MtlsError ? error : unwritable(host.label(file), error);
  });
}

export function requireRevocable({ isSelfSigned, name }: Certificate): void {
  if (isSelfSigned) {
    throw new MtlsError(
      'usage',
      `"${name}" is self-signed, so no CRL can revoke it.`,
      'Remove it from wherever it is trusted.',
    );
  }
}

function lastNumber(lists: RevocationList[]): bigint {
  return lists.reduce((last, { number = 0n }) => (number > last ? number : last), 0n);
}
