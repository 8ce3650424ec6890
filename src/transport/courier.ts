import type { Transcript } from '../handshake/transcript';
import { type Body, receiveBody } from './body';
import { Connection } from './connection';
import type { Contexts } from './contexts';
import { type Endpoint, isSecure, ownIntermediates, partitionOf } from './endpoint';
import { type Failure, toFailure } from './failure';
import type { HttpRequest, ResponseHead } from './http';
import type { Verification } from './verify';

/** Milliseconds. A reused connection has no `connect` or `handshake`. */
export interface Timings {
  connect?: number;
  handshake?: number;
  firstByte?: number;
  download?: number;
}

/** All that one request and its answer showed. */
export interface Trip {
  endpoint: Endpoint;
  head?: ResponseHead;
  body?: Body;
  failure?: Failure;
  transcript?: Transcript;
  verification?: Verification;
  negotiated?: Connection['negotiated'];
  reused: boolean;
  timings: Timings;
}

export interface Delivery {
  signal: AbortSignal;
  /** The file to stream a response's body to, if any. */
  fileFor?: (head: ResponseHead) => string | undefined;
}

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'TRACE']);
const VERDICT_WAIT = 300;

/** Carries requests to servers. A failure is part of the trip, never an exception. */
export class Courier {
  readonly #idle = new Map<string, Connection>();

  constructor(
    private readonly contexts: Contexts,
    private readonly now: () => Date,
    private readonly keepConnections: boolean,
  ) {}

  async deliver(endpoint: Endpoint, request: HttpRequest, delivery: Delivery): Promise<Trip> {
    const key = poolKey(endpoint);
    const idle = this.#idle.get(key);
    this.#idle.delete(key);
    // A kept connection may have been closed under us, and only an idempotent request can then be sent again.
    const kept = idle?.isOpen && IDEMPOTENT.has(request.method) ? idle : idle?.close();
    const connection = kept || new Connection(endpoint, this.contexts, true);

    const trip = await this.#travel(connection, delivery.signal, Boolean(kept), async (trip) => {
      const sent = performance.now();
      const { head, body } = await connection.request(request);
      trip.head = head;
      trip.timings.firstByte = performance.now() - sent;
      trip.body = await receiveBody(head, body, delivery.fileFor?.(head));
      trip.timings.download = performance.now() - sent - trip.timings.firstByte;
    });
    if (this.keepConnections && isReusable(trip) && !this.#idle.has(key)) this.#idle.set(key, connection);
    else connection.close();

    const again = kept && trip.failure?.kind === 'closed' && !trip.head ? endpoint : secondTry(endpoint, trip.failure);
    return again ? this.deliver(again, request, delivery) : { ...trip, endpoint };
  }

  /** A handshake and nothing more. */
  async greet(endpoint: Endpoint, signal: AbortSignal): Promise<Trip> {
    const connection = new Connection(endpoint, this.contexts, true);
    const trip = await this.#travel(connection, signal, false, () => connection.linger(VERDICT_WAIT));
    connection.close();
    const again = secondTry(endpoint, trip.failure);
    return again ? this.greet(again, signal) : trip;
  }

  close(): void {
    for (const connection of this.#idle.values()) connection.close();
    this.#idle.clear();
  }

  async #travel(
    connection: Connection,
    signal: AbortSignal,
    reused: boolean,
    work: (trip: Trip) => Promise<void>,
  ): Promise<Trip> {
    const trip: Trip = { endpoint: connection.endpoint, reused, timings: {} };
    const abort = (): void => connection.close(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    try {
      if (!reused) await connection.open(this.now());
      await work(trip);
    } catch (error) {
      trip.failure = toFailure(error, connection.stage);
    } finally {
      signal.removeEventListener('abort', abort);
    }
    const { transcript, verification, negotiated } = connection;
    return {
      ...trip,
      transcript,
      verification,
      negotiated,
      timings: { ...(reused ? {} : connection.timings), ...trip.timings },
    };
  }
}

/** Two failures have a remedy that needs no asking, and in both the server has not acted on the request. */
export function secondTry(endpoint: Endpoint, failure: Failure | undefined): Endpoint | undefined {
  if (failure?.kind === 'http1-required' && !endpoint.http1Only) return { ...endpoint, http1Only: true };
  return failure?.kind === 'distrust' && ownIntermediates(endpoint).length > 0
    ? { ...endpoint, trustOwnIntermediates: true }
    : undefined;
}

function poolKey(endpoint: Endpoint): string {
  const { url, tlsVersion, serverName, address, proxy, http1Only } = endpoint;
  return partitionOf(endpoint) + JSON.stringify([url.origin, tlsVersion, serverName, address, proxy, http1Only]);
}

/** The recording has ended, so a TLS 1.2 connection on which the server may yet ask for a certificate is not kept. */
function isReusable({ endpoint, failure, transcript }: Trip): boolean {
  return (
    !failure &&
    (!isSecure(endpoint.url) ||
      transcript?.version === 'TLSv1.3' ||
      (transcript?.requested === true && !transcript.renegotiated))
  );
}
