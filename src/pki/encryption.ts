import { constants, privateDecrypt, publicEncrypt } from 'node:crypto';
import { MtlsError } from '../base/error';
import { count } from '../base/words';
import type { Certificate } from '../credentials/certificate';
import type { Identity } from '../credentials/identity';

export const OAEP_HASHES = ['sha256', 'sha1', 'sha384', 'sha512'] as const;

export type OaepHash = (typeof OAEP_HASHES)[number];

const HASH_BYTES: Record<OaepHash, number> = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };

function requireRsa({ name, publicKey }: Certificate): void {
  if (publicKey.type !== 'rsa') {
    throw new MtlsError(
      'usage',
      `RSA-OAEP needs an RSA key, and that of "${name}" is ${publicKey.description}.`,
      'Use a certificate made with --key-type rsa2048 or larger.',
    );
  }
}

/** RSA-OAEP (RFC 8017, 7.1), with one hash for both the label and the mask. */
export function encryptTo(recipient: Certificate, plain: Buffer, label: string, oaepHash: OaepHash = 'sha256'): Buffer {
  requireRsa(recipient);
  const limit = Math.ceil(recipient.publicKey.size / 8) - 2 * HASH_BYTES[oaepHash] - 2;
  if (plain.length > limit) {
    const message = `${label} is ${count(plain.length, 'byte')}, and RSA-OAEP with this key and ${oaepHash} takes at most ${count(Math.max(limit, 0), 'byte')}.`;
    throw new MtlsError(
      'limit-exceeded',
      message,
      'It is meant for keys and short secrets: encrypt the file with a symmetric key, and that key with this.',
    );
  }
  return publicEncrypt({ key: recipient.publicKey.object, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash }, plain);
}

export function decryptWith(
  { certificate, key }: Identity,
  sealed: Buffer,
  label: string,
  oaepHash: OaepHash = 'sha256',
): Buffer {
  requireRsa(certificate);
  try {
    return privateDecrypt({ key: key.object, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash }, sealed);
  } catch (cause) {
    const message = `${label} does not decrypt: it was changed, or not encrypted to "${certificate.name}" with ${oaepHash}.`;
    throw new MtlsError('operation-failed', message, "Check the certificate and the hash; OpenSSL's default is sha1.", {
      cause,
    });
  }
}

export function decryptedName(file: string): string {
  return file.endsWith('.enc') ? file.slice(0, -'.enc'.length) : `${file}.dec`;
}
