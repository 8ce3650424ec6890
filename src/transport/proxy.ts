import { BlockList, isIP, type Socket } from 'node:net';
import type { Host } from '../base/host';
import { LIMITS } from '../base/limits';
import { hostOf, isSecure, portOf } from './endpoint';
import { Failure } from './failure';

/** The editor's `http.proxy` and `http.noProxy`. */
export interface ProxySettings {
  proxy?: string;
  noProxy?: readonly string[];
}

/** The proxy that settings, or else the environment, name for a URL. Loopback is only ever proxied by `@proxy`. */
export function defaultProxy(url: URL, settings: ProxySettings, env: Host['env']): string | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = settings.proxy || variable(isSecure(url) ? 'https_proxy' : 'http_proxy') || variable('all_proxy');
  const exceptions = settings.noProxy?.length ? settings.noProxy : (variable('no_proxy') ?? '').split(/[\s,]+/);
  return proxy &&
    !['localhost', '127.0.0.0/8', '::1', ...exceptions].some((entry) => isExcepted(url, entry.trim().toLowerCase()))
    ? proxy
    : undefined;
}

/** An entry is `*`, a domain (which covers its subdomains), an address or a CIDR block, with an optional port. */
function isExcepted(url: URL, entry: string): boolean {
  const host = hostOf(url);
  const [, name = entry, port] = /^(\[.+\]|[^:]+):(\d+)$/.exec(entry) ?? [];
  if (entry === '' || (port && Number(port) !== portOf(url))) return false;
  const [address = '', bits] = name.replace(/^\[|\]$/g, '').split('/');
  if (!isIP(address)) return name === '*' || `.${host}`.endsWith(`.${name.replace(/^\*?\./, '')}`);
  const [family, width] = isIP(address) === 6 ? (['ipv6', 128] as const) : (['ipv4', 32] as const);
  if (isIP(host) !== isIP(address) || !/^\d*$/.test(bits ?? '')) return false;
  const block = new BlockList();
  block.addSubnet(address, Math.min(width, Number(bits || width)), family);
  return block.check(host, family);
}

/** Asks a proxy for a tunnel (RFC 9110, 9.3.6). */
export function openTunnel(socket: Socket, proxy: URL, target: string): Promise<void> {
  const credentials = Buffer.from(userInfoOf(proxy) ?? '').toString('base64');
  socket.write(
    `CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${credentials && `Proxy-Authorization: Basic ${credentials}\r\n`}\r\n`,
  );
  return new Promise((resolve, reject) => {
    let answer = '';
    const onEnd = (): void => reject(new Failure('proxy-refused', 'proxy', 'it closed the connection'));
    const onReadable = (): void => {
      for (let chunk: unknown; (chunk = socket.read()) instanceof Buffer;) answer += chunk.toString('latin1');
      const end = answer.indexOf('\r\n\r\n');
      if (end < 0 && answer.length < LIMITS.headerBytes) return;
      socket.off('readable', onReadable).off('end', onEnd);
      const status = /^HTTP\/1\.[01] (\d{3}[ -~]{0,80})/.exec(answer)?.[1];
      if (!status?.startsWith('2') || end < 0) {
        return reject(new Failure('proxy-refused', 'proxy', status ?? 'its answer is not HTTP'));
      }
      socket.unshift(Buffer.from(answer.slice(end + 4), 'latin1'));
      resolve();
    };
    socket.on('readable', onReadable).once('end', onEnd);
  });
}

/** The `user:password` of a URL, decoded. */
export function userInfoOf({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return Buffer.from(bytes, 'latin1').toString();
}
