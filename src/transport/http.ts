import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Headers } from '../base/headers';

export interface HttpRequest {
  method: string;
  url: URL;
  headers: Headers;
  body?: Buffer;
}

export interface ResponseHead {
  status: number;
  statusText: string;
  headers: Headers;
}

/** Sends one request. The body arrives as a stream that pushes back on the socket. */
export function dispatch(
  client: Dispatcher,
  { method, url, headers, body }: HttpRequest,
): Promise<{ head: ResponseHead; body: Readable }> {
  // undici writes header values as Latin-1, so UTF-8 has to be spelt out in bytes.
  const fields = headers.flatMap(([name, value]) => [
    name,
    /[^\0-\x7f]/.test(value) ? Buffer.from(value).toString('latin1') : value,
  ]);
  // Left to itself, undici takes the server name from a Host header and reconnects when that changes.
  const options = { method, path: url.pathname + url.search, headers: fields, body, servername: 'fixed' };
  return new Promise((resolve, reject) => {
    let stream: Readable | undefined;
    client.dispatch(options, {
      onRequestStart: () => undefined,
      onResponseStart(controller, status, received, statusText) {
        if (status < 200) return;
        stream = new Readable({ read: () => controller.resume() });
        stream.on('error', () => undefined); // whoever reads it meets the error then
        const pairs = Object.entries(received).flatMap(([name, values = []]) =>
          [values].flat().map((value) => [name, value] as const),
        );
        resolve({
          head: { status, statusText: statusText || (STATUS_CODES[status] ?? ''), headers: pairs },
          body: stream,
        });
      },
      onResponseData(controller, chunk) {
        if (stream?.push(chunk) === false) controller.pause();
      },
      onResponseEnd: () => void stream?.push(null),
      onResponseError: (_controller, error) => void (stream ? stream.destroy(error) : reject(error)),
    });
  });
}
