import { MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { readBytes } from '../files/read';
import type { Certificate } from './certificate';
import { type Container, readContainer } from './container';
import type { Passphrases } from './contents';
import type { RevocationList } from './revocation-list';

const ATTEMPTS = 3;

interface OpenOptions extends Passphrases {
  /** Says when the readable part of a locked file will do. */
  enough?: (container: Container) => boolean;
}

/** Where the separate passphrase of a key store's key is remembered. */
function slot(file: string, part: 'file' | 'key'): string {
  return part === 'file' ? file : `${file}#key`;
}

/** Opens as much of a file as the given or remembered passphrases allow. Never prompts. */
export async function peekFile(file: string, host: Host, given: Passphrases = {}): Promise<Container> {
  return (await firstTry(file, host, given, true)).container;
}

/** Opens a file with the given passphrase, else the remembered one, else by asking. */
export async function openFile(file: string, host: Host, options: OpenOptions = {}): Promise<Container> {
  const label = host.label(file);
  const first = await firstTry(file, host, options, false);
  let { container, tried } = first;
  const asked = { file: 0, key: 0 };
  while (container.lock && !options.enough?.(container)) {
    const part = container.lock;
    const field = part === 'file' ? 'passphrase' : 'keyPassphrase';
    const subject = part === 'file' ? label : `the key in ${label}`;
    const question = `${asked[part] > 0 ? 'That was wrong. ' : ''}Passphrase for ${subject}`;
    const answer =
      options[field] || asked[part]++ === ATTEMPTS ? undefined : await host.ask(question, { secret: true });
    if (answer === undefined) throw lockError(subject, Boolean(tried[field]), part);
    tried = { ...tried, [field]: answer };
    container = await readContainer(first.bytes, label, tried);
    if (container.lock !== part) await host.passphrases.remember(slot(file, part), answer);
  }
  return container;
}

async function firstTry(
  file: string,
  host: Host,
  given: Passphrases,
  glance: boolean,
): Promise<{ bytes: Buffer; container: Container; tried: Passphrases }> {
  const label = host.label(file);
  const bytes = await readBytes(file, label);
  const tried = { passphrase: given.passphrase || undefined, keyPassphrase: given.keyPassphrase || undefined };
  let container = await readContainer(bytes, label, { ...tried, glance });
  for (const [part, field] of [
    ['file', 'passphrase'],
    ['key', 'keyPassphrase'],
  ] as const) {
    if (container.lock !== part || tried[field]) continue;
    tried[field] = await host.passphrases.recall(slot(file, part));
    if (tried[field] !== undefined) container = await readContainer(bytes, label, tried);
  }
  return { bytes, container, tried };
}

function lockError(subject: string, wasTried: boolean, part: 'file' | 'key'): MtlsError {
  if (wasTried)
    return new MtlsError(
      'passphrase-wrong',
      `The passphrase for ${subject} is wrong.`,
      'Check it, its case and any stray spaces.',
    );
  const ways =
    part === 'file'
      ? '--passphrase-env VAR, or in a request with  # @passphrase {{$processEnv VAR}}'
      : '--key-passphrase-env VAR';
  return new MtlsError(
    'passphrase-required',
    `A passphrase is needed for ${subject}.`,
    `Enter it when asked, or give it with ${ways}`,
  );
}

export async function openCertificates(
  file: string,
  host: Host,
  given: Passphrases = {},
): Promise<[Certificate, ...Certificate[]]> {
  const container = await openFile(file, host, { ...given, enough: ({ certificates }) => certificates.length > 0 });
  const [first, ...rest] = container.certificates;
  if (!first) throw noCertificate(host.label(file), container);
  return [first, ...rest];
}

export async function openCrls(file: string, host: Host): Promise<RevocationList[]> {
  const { crls } = await peekFile(file, host);
  if (crls.length > 0) return crls;
  throw new MtlsError('file-damaged', `${host.label(file)} holds no revocation list.`, 'Give a CRL, in PEM or DER.');
}

export function noCertificate(label: string, { keys, requests, lock }: Container): MtlsError {
  const instead =
    keys.length > 0 || lock ? ', only a private key' : requests.length > 0 ? ', only a signing request' : '';
  const fix =
    requests.length > 0
      ? 'Have a CA sign it, and use the certificate that comes back.'
      : 'Give the certificate file here; it often ends in .crt, .pem or .p12.';
  return new MtlsError('certificate-missing', `${label} holds no certificate${instead}.`, fix);
}
