import * as vscode from 'vscode';
import { LIMITS } from '../base/limits';
import { kindOf, readBytes } from '../files/read';
import { store } from '../pki/create';
import { decryptedName, decryptWith, encryptTo } from '../pki/encryption';
import { SIGNATURE_EXTENSIONS, type SignatureFormat, signContent, verifyContent } from '../pki/signatures';
import { inert } from './host';
import { announce, pickCertificate, pickIdentity } from './picking';
import { type Choice, choose, chooseFile, chooseNewFile } from './prompts';
import type { Workbench } from './workbench';

export function registerSigning(workbench: Workbench): void {
  const { host } = workbench;
  const open = async (title: string, known?: string): Promise<{ file: string; label: string; bytes: Buffer }> => {
    const file = known ?? (await chooseFile(title, workbench.certificates.roots[0]));
    return { file, label: host.label(file), bytes: await readBytes(file, host.label(file), LIMITS.signedBytes) };
  };
  const save = async (usual: string, content: Buffer, secret = false): Promise<void> => {
    const file = kindOf(usual) ? await chooseNewFile('Save as', usual) : usual;
    announce(workbench, await store([{ file, content, secret }], { force: true }, host));
  };

  workbench.command('signFile', async (argument) => {
    const identity = await pickIdentity(workbench, argument, 'Sign as whom?');
    const { file, bytes } = await open('Sign which file?');
    const kinds: Choice<{ format: SignatureFormat; algorithm?: string }>[] = [
      { label: 'Detached CMS', description: 'says who signed', value: { format: 'cms' } },
      { label: 'Raw', description: 'the bare signature', value: { format: 'raw' } },
    ];
    const withPss =
      identity.key.publicKey.type === 'rsa'
        ? kinds.map(({ label, value }) => ({ label: `${label}, RSA-PSS`, value: { ...value, algorithm: 'rsa-pss' } }))
        : [];
    const { format, algorithm } = await choose('Which kind of signature?', [...kinds, ...withPss]);
    await save(file + SIGNATURE_EXTENSIONS[format], signContent(bytes, identity, format, algorithm));
  });

  workbench.harmlessCommand('verifyFile', async (argument) => {
    const { certificate } = await pickCertificate(workbench, argument, 'Who should have signed it?');
    const content = await open('Verify which file?');
    const beside = Object.values(SIGNATURE_EXTENSIONS)
      .map((extension) => content.file + extension)
      .filter(kindOf);
    const signature = await open('Where is its signature?', beside.length === 1 ? beside[0] : undefined);
    const { valid, message } = await verifyContent(
      content.bytes,
      signature.bytes,
      signature.label,
      { certificate },
      host.now(),
    );
    void (valid
      ? vscode.window.showInformationMessage(inert(message))
      : vscode.window.showErrorMessage(inert(message)));
  });

  workbench.command('encryptFile', async (argument) => {
    const { certificate } = await pickCertificate(
      workbench,
      argument,
      'Encrypt to whom?',
      (entry) => entry.certificate.publicKey.type === 'rsa',
    );
    const { file, label, bytes } = await open('Encrypt which file?');
    await save(`${file}.enc`, encryptTo(certificate, bytes, label));
  });

  workbench.command('decryptFile', async (argument) => {
    const identity = await pickIdentity(workbench, argument, 'Decrypt as whom?');
    const { file, label, bytes } = await open('Decrypt which file?');
    await save(decryptedName(file), decryptWith(identity, bytes, label), true);
  });
}
