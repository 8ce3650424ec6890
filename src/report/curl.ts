import { headerValue, withoutHeaders } from '../base/headers';
import { quoteWord } from '../language/shell-words';
import type { CurlFiles } from '../runner/curl-files';
import { DEFAULT_HEADERS, type Plan } from '../runner/plan';
import { expectedName, formatAddress, hostOf, isPinOnly, portOf } from '../transport/endpoint';

export interface CurlCommand {
  /** Quoted for a POSIX shell. */
  text: string;
  /** Where curl cannot do quite the same. */
  notes: string[];
}

/** The shell fills this in, so that the command holds no passphrase. */
const PASSPHRASE = '"$MTLS_PASSPHRASE"';

/** Text for the shell to read as it is. */
class Raw {
  constructor(readonly text: string) {}
}

type Option = (string | Raw)[];

export function toCurl(plan: Plan, files: CurlFiles): CurlCommand {
  const notes: string[] = [];
  const { url, route } = routeOf(plan);
  const { options: message, input } = messageOptions(plan, files, url);
  const options = [...message, ...identityOptions(files, notes), ...trustOptions(plan, files, notes), ...route];
  const words = options.map((option) =>
    option.map((word) => (word instanceof Raw ? word.text : quoteWord(word))).join(' '),
  );
  return { text: [`${input}curl ${quoteWord(url.href)}`, ...words].join(' \\\n  '), notes: [...new Set(notes)] };
}

/** curl has no option for the server name, but reaches the same by naming it in the URL and connecting elsewhere. */
function routeOf({ target: { endpoint }, request, settings, timeout }: Plan): { url: URL; route: Option[] } {
  const { address, serverName, proxy, tlsVersion, http1Only } = endpoint;
  const url = new URL(request.url);
  if (serverName) url.hostname = expectedName(endpoint);
  const destination = formatAddress(address?.host ?? hostOf(request.url), address?.port ?? portOf(url));
  const version = tlsVersion?.slice(-3);
  const route = [
    (address ?? serverName) && ['--connect-to', `${url.hostname}:${portOf(url)}:${destination}`],
    proxy && ['--proxy', proxy.origin, ...(proxy.username ? ['--proxy-user', decodeURIComponent(proxy.username)] : [])],
    !proxy && settings.has('proxy') && ['--noproxy', '*'],
    version && [`--tlsv${version}`, '--tls-max', version],
    http1Only && ['--http1.1'],
    settings.has('timeout') && ['--max-time', String(timeout / 1000)],
    /[[\]{}]/.test(url.pathname + url.search) && ['--globoff'],
  ];
  return { url, route: route.filter((option) => Array.isArray(option)) };
}

function messageOptions(
  { request, digest, settings }: Plan,
  files: CurlFiles,
  url: URL,
): { options: Option[]; input: string } {
  const { method, body } = request;
  const isDefault = ([name, value]: readonly [string, string]): boolean =>
    DEFAULT_HEADERS.some((header) => header[0] === name && header[1] === value);
  const host = headerValue(request.headers, 'host') ?? request.url.host;
  const headers = [
    ...(host === url.host ? [] : [['Host', host] as const]),
    ...withoutHeaders(request.headers, 'host').filter((header) => !isDefault(header)),
  ];
  const options: Option[] = headers.map(([name, value]) => ['-H', value ? `${name}: ${value}` : `${name};`]);
  if (method !== (body ? 'POST' : 'GET')) options.unshift(method === 'HEAD' ? ['--head'] : ['-X', method]);
  if (body && headerValue(headers, 'content-type') === undefined) options.push(['-H', 'Content-Type:']);
  if (digest) options.push(['--digest', '--user', digest]);

  // No argument can hold arbitrary bytes, and a terminal mangles a pasted CR.
  const text = body?.toString() ?? '';
  const isPiped = body !== undefined && !files.body && /[^\P{Cc}\t\n]|\ufffd/u.test(text);
  if (body) {
    options.push(
      files.body ? ['--data-binary', `@${files.body}`] : isPiped ? ['--data-binary', '@-'] : ['--data-raw', text],
    );
  }
  options.push(['--compressed', ...(settings.has('no-redirect') ? [] : ['--location'])]);
  return { options, input: isPiped ? `echo ${body.toString('base64')} | base64 --decode | ` : '' };
}

/** curl takes a certificate with its chain, and all CAs, as one file each. */
function joined(files: string[], notes: string[]): string | Raw {
  if (files.length === 1) return files[0] ?? '';
  notes.push('It joins files with <(…), which needs bash or zsh.');
  return new Raw(`<(awk 1 ${files.map(quoteWord).join(' ')})`);
}

function identityOptions({ cert, key, chain }: CurlFiles, notes: string[]): Option[] {
  if (!cert || !key) return [];
  const { format } = cert.container;
  if (!['PEM', 'DER', 'PKCS#12'].includes(format) || !['PEM', 'DER', 'PKCS#12'].includes(key.container.format)) {
    notes.push('curl cannot read this kind of file: export the identity as PKCS#12 first.');
  }
  if (chain.length > 0 && format !== 'PEM') {
    notes.push('curl sends only the chain that is inside the certificate file.');
  }
  const file = joined([cert.file, ...(format === 'PEM' ? chain : [])], notes);
  const options: Option[] = [
    ['--cert', file instanceof Raw ? file : file.replaceAll('\\', '/').replace(/(?<!^[A-Za-z]):/g, '\\:')],
  ];
  if (format !== 'PEM') options.push(['--cert-type', format === 'DER' ? 'DER' : 'P12']);
  if (key.file !== cert.file || file instanceof Raw) {
    options.push(['--key', key.file, ...(key.container.format === 'DER' ? ['--key-type', 'DER'] : [])]);
  }
  if (!key.container.lock) return options;
  notes.push('Set MTLS_PASSPHRASE before you run it.');
  return [...options, ['--pass', new Raw(PASSPHRASE)]];
}

function trustOptions({ target: { endpoint } }: Plan, { ca, crl }: CurlFiles, notes: string[]): Option[] {
  const { trust } = endpoint;
  if (ca.some(({ container }) => container.format !== 'PEM')) notes.push('curl reads a CA only as PEM.');
  if (ca.length > 0 && trust.system) notes.push("With --cacert, curl may not trust the system's roots too.");
  if (trust.pins.length > 0) notes.push('curl pins only a public key, not a whole certificate.');
  const pins = trust.pins.map((hex) => `sha256//${Buffer.from(hex, 'hex').toString('base64')}`).join(';');
  const options = [
    ca.length > 0 && [
      '--cacert',
      joined(
        ca.map(({ file }) => file),
        notes,
      ),
    ],
    crl.length > 0 && ['--crlfile', joined(crl, notes)],
    pins && ['--pinnedpubkey', pins],
    (trust.insecure || isPinOnly(trust)) && ['--insecure'],
  ];
  return options.filter((option) => Array.isArray(option));
}
