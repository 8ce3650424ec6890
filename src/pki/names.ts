import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { uniqueBy } from '../base/collections';
import { MtlsError } from '../base/error';
import { Asn1, TAG } from '../credentials/der';
import * as der from '../credentials/der-writer';
import { ATTRIBUTES, Name } from '../credentials/name';
import { OID } from '../credentials/oids';

export interface AltName {
  type: 'dns' | 'ip' | 'uri' | 'email' | 'upn';
  value: string;
}

/** Tells what each name is from its form, unless a prefix such as `upn:` says. `localhost` brings both loopbacks. */
export function inferAltNames(texts: readonly string[]): AltName[] {
  const names = texts.map(inferAltName);
  if (names.some(({ type, value }) => type === 'dns' && value === 'localhost')) {
    names.push({ type: 'ip', value: '127.0.0.1' }, { type: 'ip', value: '::1' });
  }
  return uniqueBy(names, ({ type, value }) => type + value);
}

function inferAltName(written: string): AltName {
  const [, prefix, text = ''] = /^(?:(dns|ip|uri|email|upn):)?(.*)$/is.exec(written.trim()) ?? [];
  const address = text.replace(/^\[(.*)\]$/, '$1');
  const type =
    prefix?.toLowerCase() ??
    (isIP(address) ? 'ip' : /^urn:|:\/\//i.test(text) ? 'uri' : text.includes('@') ? 'email' : 'dns');
  const isAscii = /^[!-~]+$/.test(text);
  if (type === 'ip' && isIP(address) && !address.includes('%')) return { type, value: address };
  if (type === 'uri' && isAscii && URL.canParse(text)) return { type, value: text };
  if ((type === 'upn' || (type === 'email' && isAscii)) && /^[^@\s]+@[^@\s]+$/.test(text)) return { type, value: text };
  const host = /[:/?#\\]|^[\d.]+$/.test(text) ? '' : domainToASCII(text.replace(/\.$/, ''));
  if (type === 'dns' && /^(\*\.)?[\w-]{1,63}(\.[\w-]{1,63})*$/.test(host)) return { type, value: host };
  throw new MtlsError(
    'usage',
    `"${written}" is not a host name, IP address, URI or e-mail address.`,
    'Write it like api.example.com, 10.0.0.5 or spiffe://example.org/app, with no port.',
  );
}

/** Attributes that RFC 5280, A.1 types as PrintableString or IA5String; all others are UTF-8. */
const STRING_TAGS: Record<string, number> = { C: 0x13, serialNumber: 0x13, DC: 0x16, emailAddress: 0x16 };
const ALIASES: Record<string, string> = { e: 'emailAddress', email: 'emailAddress', s: 'ST' };

export function commonNameOnly(name: string): Name {
  // RFC 5280 caps a common name at 64 characters; a longer host name still has its alternative name.
  return encodeName([['CN', Array.from(name).slice(0, 64).join('')]]);
}

/** A subject as `O=Shop, CN=alice` or as OpenSSL's `/O=Shop/CN=alice`, encoded in the order written. */
export function parseSubject(text: string): Name {
  const parts = text.trim().startsWith('/')
    ? text
        .trim()
        .slice(1)
        .split(/(?<!\\)\//)
    : text.split(/(?<!\\),(?=\s*[\w.]+\s*=)/);
  return encodeName(
    parts.map((part) => {
      const [, key = '', value = ''] = /^\s*([\w.]+)\s*=\s*(\S.*?)\s*$/.exec(part) ?? [];
      const attribute =
        ALIASES[key.toLowerCase()] ??
        Object.keys(ATTRIBUTES).find((known) => known.toLowerCase() === key.toLowerCase());
      const plain = value.replace(/^"(.*)"$/, '$1').replace(/\\(.)/g, '$1');
      if (typeof attribute !== 'string') {
        throw badSubject(part, `Write it like "O=Shop, CN=alice", using ${Object.keys(ATTRIBUTES).join(', ')}.`);
      }
      if (attribute === 'C' && !/^[A-Z]{2}$/.test(plain)) throw badSubject(part, 'A country is two capital letters.');
      if (attribute in STRING_TAGS && /[^ -~]/.test(plain)) throw badSubject(part, `${attribute} takes ASCII only.`);
      return [attribute, plain];
    }),
  );
}

function badSubject(part: string, fix: string): MtlsError {
  return new MtlsError('usage', `"${part.trim()}" cannot be part of a subject.`, fix);
}

function encodeName(attributes: [string, string][]): Name {
  const encode = ([name, value]: [string, string]): Buffer =>
    der.set(
      der.sequence(
        der.oid(ATTRIBUTES[name] ?? OID.commonName),
        der.value(STRING_TAGS[name] ?? TAG.utf8, Buffer.from(value)),
      ),
    );
  return new Name(Asn1.parse(der.sequence(...attributes.map(encode))));
}
