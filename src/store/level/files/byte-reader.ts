/**
 * Reads LevelDB's variable-length numbers and strings in order. A read past the end throws a
 * RangeError.
 */
export class ByteReader {
  #position = 0;

  constructor(private readonly bytes: Buffer) {}

  get isAtEnd(): boolean {
    return this.#position >= this.bytes.length;
  }

  /** Reads a number that is stored as seven bits per byte, lowest bits first. */
  number(): number {
    let value = 0;

    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes.readUInt8(this.#position++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  skip(length: number): void {
    if (this.#position + length > this.bytes.length) throw new RangeError('past the end');
    this.#position += length;
  }

  take(length: number): Buffer {
    this.skip(length);
    return this.bytes.subarray(this.#position - length, this.#position);
  }

  /** Reads a length, and then that many bytes. */
  slice(): Buffer {
    return this.take(this.number());
  }
}
