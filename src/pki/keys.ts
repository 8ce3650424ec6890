import { generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { type PrivateKey, privateKeyOf } from '../credentials/private-key';

export const KEY_TYPES = ['p256', 'p384', 'rsa2048', 'rsa3072', 'rsa4096', 'ed25519'] as const;

export type KeyType = (typeof KEY_TYPES)[number];

/** P-256 by default: every TLS stack accepts it, which is not so for Ed25519. */
export async function generateKey(type: KeyType = 'p256'): Promise<PrivateKey> {
  return privateKeyOf((await generatePair(type)).privateKey);
}

function generatePair(type: KeyType): Promise<{ privateKey: KeyObject }> {
  const generate = promisify(generateKeyPair);
  if (type === 'ed25519') return generate('ed25519');
  if (type.startsWith('rsa')) return generate('rsa', { modulusLength: Number(type.slice(3)) });
  return generate('ec', { namedCurve: `P-${type.slice(1)}` });
}
