/** Reads big-endian fields in order, and throws the caller's own error when the bytes run out. */
export class ByteReader {
  offset = 0;

  constructor(
    private readonly source: Buffer,
    private readonly truncated: () => Error,
  ) {}

  get remaining(): number {
    return this.source.length - this.offset;
  }

  bytes(length: number): Buffer {
    if (length > this.remaining) throw this.truncated();
    return this.source.subarray(this.offset, (this.offset += length));
  }

  uint(width: 1 | 2 | 3 | 4): number {
    return this.bytes(width).readUIntBE(0, width);
  }

  /** Bytes that follow their own length. */
  vector(width: 1 | 2 | 3 | 4): Buffer {
    return this.bytes(this.uint(width));
  }

  /** The items of a vector. */
  list<T>(width: 1 | 2 | 3, readItem: (reader: ByteReader) => T): T[] {
    const reader = new ByteReader(this.vector(width), this.truncated);
    const items: T[] = [];
    while (reader.remaining > 0) items.push(readItem(reader));
    return items;
  }
}
