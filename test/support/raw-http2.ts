import tls from 'node:tls';
import { listen } from './node-servers';
import { pki, tlsOf } from './pki';

const TYPES = { data: 0, headers: 1, reset: 3, settings: 4 };

/** A frame of the first stream (RFC 9113, 4.1), with a short payload. */
export function frame(type, flags, payload = '') {
  const head = [0, 0, payload.length, TYPES[type], flags, 0, 0, 0, Number(type !== 'settings')];
  return Buffer.concat([Buffer.from(head), Buffer.from(payload, 'latin1')]);
}

/** Answers the first request of each connection with these frames, which no real server library would send. */
export async function rawHttp2(...frames) {
  const server = tls.createServer({ ...tlsOf((await pki()).localhost), ALPNProtocols: ['h2'] }, (socket) => {
    socket.on('error', () => {}).write(frame('settings', 0));
    socket.once('data', () => socket.write(frame('settings', 1)));
    socket.on('data', (bytes) => bytes.includes(Buffer.of(1, 5, 0, 0, 0, 1)) && socket.write(Buffer.concat(frames)));
  });
  return listen(server);
}
