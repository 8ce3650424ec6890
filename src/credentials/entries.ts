import { uniqueBy } from '../base/collections';
import { MtlsError } from '../base/error';
import { quotedList } from '../base/words';
import type { Certificate } from './certificate';
import type { Container } from './container';

/** A key's certificate, and the name that `@alias` picks it by. */
interface StoreEntry {
  certificate: Certificate;
  name: string;
}

/** Java lower-cases aliases. */
export function sameAlias(alias: string | undefined, wanted: string | undefined): boolean {
  return wanted !== undefined && alias?.toLowerCase() === wanted.toLowerCase();
}

/** One for each key. A locked store shows no keys, but may show its aliases. */
export function entriesOf({ certificates, keys, aliases, lock }: Container): StoreEntry[] {
  const all = [
    ...Array.from(aliases, ([name, certificate]) => ({ name, certificate })),
    ...certificates.map((certificate) => ({ name: certificate.name, certificate })),
  ];
  const hasKey = ({ certificate, name }: StoreEntry): boolean =>
    keys.some(({ publicKey }) => publicKey.id === certificate.publicKey.id) ||
    (lock !== undefined && aliases.has(name) && !certificate.isCa);
  return uniqueBy(all.filter(hasKey), ({ certificate }) => certificate.publicKey.id);
}

/** Never guesses among several. */
export function chooseEntry<T extends StoreEntry>(entries: T[], alias: string | undefined, label: string): T {
  const chosen = alias === undefined ? entries : entries.filter(({ name }) => sameAlias(name, alias));
  const [first] = chosen;
  if (first && chosen.every(({ certificate }) => certificate.sha256 === first.certificate.sha256)) return first;
  const names = quotedList(
    entries.map(({ name }) => name),
    10,
  );
  const message = first
    ? `${label} holds several keys: ${names}.`
    : `${label} has no key named "${alias}". It holds ${names || 'none'}.`;
  throw new MtlsError(first ? 'identity-ambiguous' : 'key-missing', message, 'Choose one with @alias (or --alias).');
}
