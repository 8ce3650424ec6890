/** Cuts a byte stream into frames whose header ends with their length: TLS records, and the messages inside them. */
export class Framer {
  #pending: Buffer = Buffer.alloc(0);

  constructor(
    private readonly headerLength: number,
    private readonly lengthWidth: number,
  ) {}

  /** The frames that these bytes complete. */
  *push(bytes: Buffer): Generator<{ type: number; header: Buffer; body: Buffer }> {
    this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, bytes]) : bytes;
    while (this.#pending.length >= this.headerLength) {
      const frame = this.#pending;
      const end = this.headerLength + frame.readUIntBE(this.headerLength - this.lengthWidth, this.lengthWidth);
      if (frame.length < end) return;
      this.#pending = frame.subarray(end);
      yield {
        type: frame.readUInt8(0),
        header: frame.subarray(0, this.headerLength),
        body: frame.subarray(this.headerLength, end),
      };
    }
  }
}
