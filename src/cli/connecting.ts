import type { Command } from 'commander';
import { type Host, unattended } from '../base/host';
import type { Place } from '../runner/document';
import { plainLayer, Settings } from '../runner/settings';
import { Inventory } from '../workspace/inventory';
import { placeAt, rootOf } from './documents';
import { choice, repeated, type SecretOptions, withSecret } from './options';

/** The directives of a request, as flags for the commands that take a URL. */
export interface ConnectionOptions
  extends
    SecretOptions<'passphrase'>,
    Partial<Record<'cert' | 'key' | 'alias' | 'tls' | 'sni' | 'resolve' | 'proxy' | 'timeout', string>>,
    Partial<Record<'chain' | 'ca' | 'crl' | 'pin', string[]>> {
  insecure?: boolean;
}

export function withIdentity(command: Command, required = false): Command {
  command[required ? 'requiredOption' : 'option']('--cert <FILE>', 'the certificate, in any container')
    .option('--key <FILE>', 'its key, unless it is in or beside the certificate')
    .option('--chain <FILE>', 'its intermediates (repeatable)', repeated)
    .option('--alias <NAME>', 'its entry in a key store');
  return withSecret(command, 'passphrase', 'passphrase of the key');
}

export function withConnection(command: Command): Command {
  return command
    .option('--ca <FILE>', 'trust only this CA for the server; "system" adds the default roots (repeatable)', repeated)
    .option('--crl <FILE>', "a revocation list for the server's chain (repeatable)", repeated)
    .option('--pin <sha256:HEX>', "the hash of the server's certificate or key (repeatable)", repeated)
    .option('--insecure', 'go on even if the server cannot be verified')
    .addOption(choice('--tls <VERSION>', 'use this TLS version only', ['1.2', '1.3']))
    .option('--sni <NAME>', 'the server name to ask for and verify')
    .option('--resolve <ADDRESS>', "connect here in place of the URL's host")
    .option('--proxy <URL>', 'a CONNECT proxy, or "none"')
    .option('--timeout <DURATION>', 'the time allowed for one connection (default: 30s)');
}

export function connectionOf(options: ConnectionOptions, host: Host): { settings: Settings; place: Place } {
  const { cert, key, chain, alias, ca, crl, pin, tls, sni, resolve, proxy, timeout } = options;
  const place = placeAt(process.cwd(), new Inventory([rootOf(process.cwd())], unattended(host)));
  const given = {
    cert,
    key,
    chain,
    alias,
    ca,
    crl,
    pin,
    tls,
    sni,
    resolve,
    proxy,
    timeout,
    insecure: options.insecure ? '' : undefined,
  };
  return { place, settings: new Settings([plainLayer(given, 'the command line', place.folders)]) };
}
