/** This is thrown for bytes that do not hold what their format promises. */
export class FormatError extends Error {}

/** Reads numbers and strings from bytes, and never past their end. */
export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly bigEndian = false,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  /** Gives another cursor over the same bytes. */
  from(at: number): Cursor {
    return this.over(this.bytes, at);
  }

  /** Gives a cursor over just the next bytes. */
  part(length: number): Cursor {
    if (this.at + length > this.bytes.length) throw new FormatError("the data ends too early");
    return this.over(this.bytes.subarray(this.at, this.at + length), 0);
  }

  /** Gives a cursor of this class, over its bytes or some of them. */
  over(bytes: Buffer, at: number, bigEndian = this.bigEndian): Cursor {
    return new Cursor(bytes, at, bigEndian);
  }

  skip(length: number): this {
    if (this.at + length > this.bytes.length) throw new FormatError("the data ends too early");
    this.at += length;
    return this;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.at, this.skip(length).at);
  }

  unsigned(size: number): number {
    if (size > 6) return Number(this.wide(size));
    const start = this.skip(size).at - size;
    return this.bigEndian ? this.bytes.readUIntBE(start, size) : this.bytes.readUIntLE(start, size);
  }

  wide(size: number): bigint {
    if (size === 8) return this.bytes[this.bigEndian ? "readBigUInt64BE" : "readBigUInt64LE"](this.skip(8).at - 8);
    const bytes = [...this.take(size)];
    return (this.bigEndian ? bytes : bytes.reverse()).reduce((value, byte) => (value << 8n) | BigInt(byte), 0n);
  }

  leb(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.unsigned(1);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  wideLeb(signed: boolean): bigint {
    let value = 0n;
    for (let bits = 7; ; bits += 7) {
      const byte = this.unsigned(1);
      value |= BigInt(byte & 127) << BigInt(bits - 7);
      if (byte < 128) return signed ? BigInt.asIntN(bits, value) : value;
    }
  }

  /** Reads up to a zero byte, and moves past that byte too. */
  text(): string {
    const end = this.bytes.indexOf(0, this.at);
    if (end < 0) throw new FormatError("a string has no end");
    const text = this.bytes.toString("utf8", this.at, end);
    this.at = end + 1;
    return text;
  }

  /** Reads a field of fixed width that is padded with zero bytes. */
  paddedText(length: number): string {
    return this.take(length).toString("latin1").replace(/\0.*/s, "");
  }
}
