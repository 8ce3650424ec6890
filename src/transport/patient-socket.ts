import { Socket } from 'node:net';

/**
 * A socket that goes on reading after a failed write. A server that refuses us sends its alert, or its 413, and resets
 * the connection; Node would drop that answer unread as soon as our next write met the reset.
 */
export class PatientSocket extends Socket {
  override _write(chunk: unknown, encoding: BufferEncoding, done: () => void): void {
    super._write(chunk, encoding, () => done());
  }

  override _writev(chunks: { chunk: unknown; encoding: BufferEncoding }[], done: () => void): void {
    super._writev?.(chunks, () => done());
  }
}
