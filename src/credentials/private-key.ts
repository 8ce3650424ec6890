import { createPrivateKey, type KeyObject } from 'node:crypto';
import { type Asn1, damaged, TAG, unsupported } from './der';
import * as der from './der-writer';
import type { Deriver } from './kdf';
import { OID } from './oids';
import { Locked, type Secret, secretOf } from './passphrase';
import { decrypt, encrypt, type Protection } from './pbe';
import { toPem } from './pem';
import { PublicKey } from './public-key';

export interface PrivateKey {
  object: KeyObject;
  publicKey: PublicKey;
  /** Its name in a key store. */
  alias?: string;
}

export function privateKeyOf(object: KeyObject, alias?: string): PrivateKey {
  return { object, publicKey: PublicKey.of(object), alias };
}

const COMMON_ALGORITHMS: string[] = [OID.rsa, OID.ec, OID.ed25519];

/** A key in PKCS#8, SEC1 or PKCS#1 form, which differ in their second field. */
export function readPrivateKey(node: Asn1, alias?: string): PrivateKey {
  const second = node.at(1);
  const type = second.tag === TAG.sequence ? 'pkcs8' : second.tag === TAG.octets ? 'sec1' : 'pkcs1';
  // Only the three fields that matter: OpenSSL 3.0 refuses version 2 (RFC 5958), and BoringSSL refuses BER.
  const key = type === 'pkcs8' ? der.sequence(der.integer(0), second.raw, der.octets(node.at(2).octets)) : node.raw;
  try {
    return privateKeyOf(createPrivateKey({ key, type, format: 'der' }), alias);
  } catch (cause) {
    const algorithm = type === 'pkcs8' ? second.at(0).oid : OID.rsa;
    if (COMMON_ALGORITHMS.includes(algorithm)) {
      throw damaged('its private key is malformed, or on a curve this runtime lacks', cause);
    }
    throw unsupported(`the key algorithm ${algorithm}`);
  }
}

/** An EncryptedPrivateKeyInfo (RFC 5958, 3). */
export async function readEncryptedKey(
  node: Asn1,
  secrets: readonly Secret[],
  deriver: Deriver,
  alias?: string,
): Promise<PrivateKey> {
  for (const secret of secrets) {
    const plain = await decrypt(node.at(0), node.at(1).octets, secret, deriver);
    if (plain) return readPrivateKey(plain, alias);
  }
  throw new Locked();
}

export function pkcs8Of({ object }: PrivateKey): Buffer {
  return object.export({ type: 'pkcs8', format: 'der' });
}

export async function encryptKey(key: PrivateKey, passphrase: string, protection: Protection = 'aes'): Promise<Buffer> {
  const { scheme, data } = await encrypt(pkcs8Of(key), secretOf(passphrase), protection);
  return der.sequence(scheme, der.octets(data));
}

export async function keyToPem(key: PrivateKey, passphrase?: string): Promise<string> {
  return passphrase
    ? toPem('ENCRYPTED PRIVATE KEY', await encryptKey(key, passphrase))
    : toPem('PRIVATE KEY', pkcs8Of(key));
}
