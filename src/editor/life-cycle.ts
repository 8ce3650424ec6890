import { dirname } from 'node:path';
import { issuersOf } from '../credentials/certificate';
import { loadIdentity } from '../credentials/identity';
import { sibling, stemOf } from '../files/paths';
import { kindOf } from '../files/read';
import { openAuthority } from '../pki/authority';
import { type Conversion, writeBundle } from '../pki/convert';
import { DEFAULT_DAYS } from '../pki/issue';
import { lifetimeOf, renew, type Renewal } from '../pki/renew';
import {
  createSigningRequest,
  openSigningRequest,
  type RequestOrder,
  type SigningOrder,
  signRequest,
} from '../pki/requests';
import { REASONS, updateCrl } from '../pki/revoke';
import { confirmReplacing, keyFields, pickAuthority, validityField } from './generate';
import { inert } from './host';
import {
  announce,
  fileIn,
  filesOf,
  folderFor,
  hasKey,
  isEntry,
  issuerEntry,
  openIssuerOf,
  pickCertificate,
} from './picking';
import { askNewPassphrase, askText, choose, chooseFile, chooseNewFile, confirm, form } from './prompts';
import type { Workbench } from './workbench';

export function registerLifeCycle(workbench: Workbench): void {
  workbench.command('createCsr', () => createCsr(workbench));
  workbench.command('signCsr', (argument) => signCsr(workbench, argument));
  workbench.command('renew', (argument) => renewCertificate(workbench, argument));
  workbench.command('revoke', (argument) => revoke(workbench, argument));
  workbench.command('export', (argument) => exportCertificate(workbench, argument));
  workbench.command('writeCrl', async (argument) => {
    const entry = isEntry(argument)
      ? (await workbench.certificates.catalog()).editionOf(argument)
      : await pickAuthority(workbench);
    const issuer = await openAuthority(filesOf(entry), workbench.host);
    announce(workbench, await updateCrl({ issuer }, workbench.host));
  });
}

async function createCsr(workbench: Workbench): Promise<void> {
  const title = 'New signing request';
  const folder = await folderFor(undefined);
  const order: RequestOrder = {
    folder,
    name: await askText({
      title,
      prompt: 'Who or what it is for',
      check: (name) => name.trim() === '' && 'Give a name.',
    }),
  };
  await form(title, `Create a key and a request for "${order.name}"`, keyFields(order));
  await confirmReplacing(order, ['.csr', '.key'], workbench);
  announce(workbench, await createSigningRequest(order, workbench.host));
}

async function signCsr(workbench: Workbench, argument: unknown): Promise<void> {
  const { host, certificates } = workbench;
  const title = 'Sign a request';
  const catalog = await certificates.catalog();
  const known = [...catalog.files.keys()]
    .filter((file) => catalog.container(file)?.requests.length)
    .map((value) => ({ label: inert(host.label(value)), value }));
  const file =
    fileIn(argument) ??
    (await choose<string | undefined>(title, [
      ...known,
      { label: '$(folder-opened) Another file…', value: undefined },
    ])) ??
    (await chooseFile(title));
  const request = await openSigningRequest(file, host);
  const issuer = await openAuthority(filesOf(await pickAuthority(workbench)), host);
  const order: SigningOrder = { role: 'client', name: stemOf(file), folder: dirname(file), issuer };
  const names = request.altNames.map(({ value }) => value).join(', ');
  await form(title, `Issue to "${request.subject.text}"${names && ` with the names ${names}`}`, [
    {
      label: 'Purpose',
      shown: () => order.role,
      edit: () => (order.role = order.role === 'client' ? 'server' : 'client'),
    },
    validityField(order, DEFAULT_DAYS.client),
  ]);
  await confirmReplacing(order, ['.crt'], workbench);
  announce(workbench, await signRequest(request, order, host));
}

async function renewCertificate(workbench: Workbench, argument: unknown): Promise<void> {
  const entry = await pickCertificate(workbench, argument, 'Renew which certificate?');
  const { name, isCa, isSelfSigned } = entry.certificate;
  const issuer = isSelfSigned ? undefined : await issuerEntry(workbench, entry.certificate);
  const renewal: Renewal = { files: filesOf(entry), issuerOf: (certificate) => openIssuerOf(workbench, certificate) };
  const keyField = {
    label: 'Key',
    shown: () => (renewal.newKey ? 'a new one' : 'the same'),
    edit: () => (renewal.newKey = renewal.newKey ? undefined : true),
  };
  await form('Renew', `Renew "${name}", keeping a copy of the old file`, [
    validityField(renewal, await lifetimeOf(entry.certificate, issuer, workbench.host)),
    ...(isCa ? [] : [keyField]),
  ]);
  announce(workbench, await renew(renewal, workbench.host));
}

async function revoke(workbench: Workbench, argument: unknown): Promise<void> {
  const { certificate, file } = await pickCertificate(
    workbench,
    argument,
    'Revoke which certificate?',
    (entry) => !entry.certificate.isSelfIssued,
  );
  const issuer = await openIssuerOf(workbench, certificate);
  const reason = await choose(
    'Why is it revoked?',
    REASONS.map((value) => ({ label: value, value })),
  );
  await confirm(
    `Revoke "${certificate.name}"?`,
    `It goes on the revocation list of "${issuer.certificate.name}" for good.`,
    'Revoke',
  );
  announce(workbench, await updateCrl({ issuer, revoke: certificate, source: file, reason }, workbench.host));
}

async function exportCertificate(workbench: Workbench, argument: unknown): Promise<void> {
  const { host, certificates } = workbench;
  const entry = await pickCertificate(workbench, argument, 'Export which certificate?');
  type Kind = Pick<Conversion, 'format' | 'protection'> & { withKey?: true };
  const withKey: { label: string; description: string; value: Kind }[] = [
    {
      label: 'PKCS#12',
      description: 'with the key and chain, for browsers, Windows and Java',
      value: { format: 'p12', withKey: true },
    },
    {
      label: 'PKCS#12, legacy',
      description: '3DES and SHA-1, for old importers',
      value: { format: 'p12', protection: 'legacy', withKey: true },
    },
    { label: 'PEM with the key', description: 'the key is not encrypted', value: { format: 'pem', withKey: true } },
  ];
  const kind = await choose<Kind>(`Export "${entry.certificate.name}" as`, [
    ...(hasKey(entry) ? withKey : []),
    { label: 'PEM', description: 'the certificate and its chain', value: { format: 'pem' } },
    { label: 'DER', description: 'the certificate alone', value: { format: 'der' } },
    { label: 'PKCS#7', description: 'the certificate and its chain', value: { format: 'p7b' } },
  ]);
  const key = kind.withKey && (await loadIdentity(filesOf(entry), host)).key;
  const passphrase = kind.format === 'p12' ? await askNewPassphrase('Protect the PKCS#12 file') : undefined;
  const usual = sibling(entry.file, `.${kind.format}`);
  const file = await chooseNewFile('Export to', kindOf(usual) ? sibling(entry.file, `-export.${kind.format}`) : usual);
  const chain =
    kind.format === 'der'
      ? []
      : issuersOf(
          entry.certificate,
          (await certificates.catalog()).entries.map(({ certificate }) => certificate),
        );
  announce(
    workbench,
    await writeBundle(
      { certificates: [entry.certificate, ...chain], key },
      { ...kind, file, passphrase, force: true },
      host,
    ),
  );
}
