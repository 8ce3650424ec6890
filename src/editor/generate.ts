import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { isoDay, parseInstant } from '../base/time';
import { candidatePaths, labelWithin } from '../files/paths';
import { kindOf } from '../files/read';
import { openAuthority } from '../pki/authority';
import { createCertificate, fileFor, type Order } from '../pki/create';
import { DEFAULT_DAYS, type Period, type Role } from '../pki/issue';
import { KEY_TYPES, type KeyType } from '../pki/keys';
import { inferAltNames } from '../pki/names';
import { parseSubject } from '../pki/subject';
import type { Entry } from '../workspace/catalog';
import { announce, authorities, entryChoice, filesOf, folderFor, pickCertificate } from './picking';
import { askNewPassphrase, askText, choose, confirm, type Field, form } from './prompts';
import type { Workbench } from './workbench';

const KEY_NAMES: Record<KeyType, string> = {
  p256: 'ECDSA P-256',
  p384: 'ECDSA P-384',
  rsa2048: 'RSA 2048',
  rsa3072: 'RSA 3072',
  rsa4096: 'RSA 4096',
  ed25519: 'Ed25519',
};

const ROLES: Record<Role, { title: string; prompt: string; name: string }> = {
  ca: { title: 'New certificate authority', prompt: 'Its name', name: 'ca' },
  server: {
    title: 'New server certificate',
    prompt: 'Host names or IP addresses, separated by spaces',
    name: 'localhost',
  },
  client: { title: 'New client certificate', prompt: 'Who it identifies', name: 'client' },
  peer: { title: 'New self-signed certificate', prompt: 'Its name, or host name', name: 'self-signed' },
};

export function registerGenerate(workbench: Workbench): void {
  workbench.command('generateCa', () => generate(workbench, 'ca'));
  workbench.command('generateServerCertificate', async () =>
    generate(workbench, 'server', await pickAuthority(workbench)),
  );
  workbench.command('generateClientCertificate', async () =>
    generate(workbench, 'client', await pickAuthority(workbench)),
  );
  workbench.command('generateSelfSigned', () => generate(workbench, 'peer'));
  workbench.command('issueFromCa', async (argument) => {
    const issuer = await pickCertificate(
      workbench,
      argument,
      'Issue from which CA?',
      ({ certificate }) => certificate.isCa,
    );
    const role = await choose<Role>('Issue what?', [
      { label: 'Client certificate', value: 'client' },
      { label: 'Server certificate', value: 'server' },
      { label: 'Intermediate CA', value: 'ca' },
    ]);
    await generate(workbench, role, (await workbench.certificates.catalog()).editionOf(issuer));
  });
}

/** The only CA, or one that the user picks, or a new one if there is none. */
export async function pickAuthority(workbench: Workbench): Promise<Entry> {
  const all = await authorities(workbench);
  if (all[0]) {
    return all.length === 1
      ? all[0]
      : choose(
          'Which CA should issue it?',
          all.map((entry) => entryChoice(entry, workbench)),
        );
  }
  await choose('There is no CA with its key in this workspace', [{ label: '$(add) Make a CA first', value: true }]);
  return pickCertificate(workbench, vscode.Uri.file(await generate(workbench, 'ca')), '');
}

/** Resolves to the certificate's file. */
async function generate(workbench: Workbench, role: Role, issuerEntry?: Entry): Promise<string> {
  const { host } = workbench;
  const { title, prompt } = ROLES[role];
  const folder = await folderFor(issuerEntry);
  const split = (answer: string): string[] => (role === 'server' ? splitNames(answer) : [answer.trim()]);
  const check = (answer: string): unknown =>
    answer.trim() === '' ? 'Give a name.' : role === 'server' && inferAltNames(split(answer));
  const [name = '', ...altNames] = split(
    await askText({ title, prompt, value: role === 'ca' && issuerEntry ? 'issuing-ca' : ROLES[role].name, check }),
  );
  const order: Order = { role, name, folder, altNames };

  await form(title, `Create "${name}"${issuerEntry ? `, issued by "${issuerEntry.certificate.name}"` : ''}`, [
    ...keyFields(order),
    validityField(order, DEFAULT_DAYS[role]),
    ...(role === 'ca' ? [] : [pkcs12Field(order)]),
    {
      label: 'Folder',
      shown: () => host.label(order.folder),
      edit: async () => {
        const root = workbench.documents.placeOf(vscode.Uri.file(join(folder, name))).folders[1];
        const answer = await askText({
          prompt: `Folder, from ${basename(root)}`,
          value: labelWithin(root, order.folder),
        });
        order.folder = candidatePaths(answer, [root])[0] ?? order.folder;
      },
    },
  ]);
  await confirmReplacing(order, ['.crt', '.key', ...(order.pkcs12 ? ['.p12'] : [])], workbench);
  const issuer = issuerEntry && (await openAuthority(filesOf(issuerEntry), host));
  const created = await vscode.window.withProgress(
    { location: vscode.ProgressLocation.Window, title: 'Making the key' },
    () => createCertificate({ ...order, issuer }, host),
  );
  announce(workbench, created);
  return created.identity.file;
}

export async function confirmReplacing(
  order: Pick<Order, 'name' | 'folder' | 'force'>,
  extensions: string[],
  { host }: Workbench,
): Promise<void> {
  const taken = extensions.map((extension) => fileFor(order, extension)).filter(kindOf);
  if (taken.length === 0) return;
  await confirm(
    `Replace ${taken.map(host.label).join(' and ')}?`,
    'Dated copies of the old files are kept beside them.',
    'Replace',
  );
  order.force = true;
}

function splitNames(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

/** What a new key and its names can be given, for a certificate or a signing request. */
export function keyFields(order: Pick<Order, 'name' | 'keyType' | 'subject' | 'altNames' | 'keyPassphrase'>): Field[] {
  const subject = (): string => order.subject ?? `CN=${order.name}`;
  const names = (): string => order.altNames?.join(' ') ?? '';
  return [
    {
      label: 'Key',
      shown: () => KEY_NAMES[order.keyType ?? 'p256'],
      edit: async () =>
        (order.keyType = await choose(
          'Key',
          KEY_TYPES.map((value) => ({ label: KEY_NAMES[value], value })),
        )),
    },
    {
      label: 'Subject',
      shown: subject,
      edit: async () =>
        (order.subject = await askText({ prompt: 'Such as O=Shop, CN=alice', value: subject(), check: parseSubject })),
    },
    {
      label: 'Further names',
      shown: () => names() || 'none',
      edit: async () =>
        (order.altNames = splitNames(
          await askText({
            prompt: 'Host names, addresses, URIs, e-mail addresses or upn:NAME',
            value: names(),
            check: (text) => inferAltNames(splitNames(text)),
          }),
        )),
    },
    {
      label: 'Encrypt the key',
      shown: () => (order.keyPassphrase ? 'yes' : 'no'),
      edit: async () =>
        (order.keyPassphrase = order.keyPassphrase ? undefined : await askNewPassphrase('Encrypt the key')),
    },
  ];
}

export function validityField(period: Period, usualDays: number): Field {
  const shown = (): string =>
    period.notBefore && period.notAfter
      ? `${isoDay(period.notBefore)} to ${isoDay(period.notAfter)}`
      : `${period.days ?? usualDays} days`;
  const read = (text: string): Period | string => {
    const days = Number(/^\s*(\d{1,6})\s*(d|days?)?\s*$/.exec(text)?.[1]);
    const [notBefore, notAfter] = text.split(/\s+to\s+/).map(parseInstant);
    if (days > 0) return { days, notBefore: undefined, notAfter: undefined };
    return notBefore && notAfter && notBefore < notAfter
      ? { notBefore, notAfter }
      : 'Write "90 days", or "2020-01-01 to 2020-12-31".';
  };
  return {
    label: 'Valid for',
    shown,
    edit: async () =>
      Object.assign(
        period,
        read(await askText({ prompt: 'Days, or two dates: 2020-01-01 to 2020-12-31', value: shown(), check: read })),
      ),
  };
}

function pkcs12Field(order: Order): Field {
  return {
    label: 'Also write PKCS#12',
    shown: () => (order.pkcs12 ? 'yes' : 'no'),
    edit: async () =>
      (order.pkcs12 = order.pkcs12 ? undefined : { passphrase: await askNewPassphrase('Protect the PKCS#12 file') }),
  };
}
