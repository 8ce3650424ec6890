import { STATUS_CODES } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Headers } from '../base/headers';
import { Incoming } from './incoming';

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

export interface HttpResponse {
  head: ResponseHead;
  body: Incoming;
}

/** Sends one request, and resolves when the head of its response is in. */
export function dispatch(client: Dispatcher, { method, url, headers, body }: HttpRequest): Promise<HttpResponse> {
  const fields: string[] = [];
  // undici writes header values as Latin-1, so UTF-8 has to be spelt out in bytes.
  for (const [name, value] of headers) {
    fields.push(name, /[\x80-\uffff]/.test(value) ? Buffer.from(value).toString('latin1') : value);
  }
  // Left to itself, undici takes the server name from a Host header and reconnects when that changes.
  const options = { method, path: url.pathname + url.search, headers: fields, body, servername: 'fixed' };
  return new Promise((resolve, reject) => {
    let incoming: Incoming | undefined;
    client.dispatch(options, {
      onRequestStart: () => undefined,
      onResponseStart(controller, status, received, statusText) {
        if (status < 200) return;
        const pairs: [string, string][] = [];
        for (const [name, values = []] of Object.entries(received)) {
          for (const value of typeof values === 'string' ? [values] : values) pairs.push([name, value]);
        }
        incoming = new Incoming(controller);
        resolve({
          head: { status, statusText: statusText || (STATUS_CODES[status] ?? ''), headers: pairs },
          body: incoming,
        });
      },
      onResponseData: (_controller, chunk) => incoming?.push(chunk),
      onResponseEnd: () => incoming?.end(),
      onResponseError: (_controller, error) => (incoming ? incoming.end(error) : reject(error)),
    });
  });
}
