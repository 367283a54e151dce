// The part of Bazel's `ActionResult` message that rabi uses, in protocol buffers' wire format.
import { addTo } from "../../base/collections.js";

export interface OutputFile {
  /** Relative. */
  path: string;
  digest: string;
  size: number;
  executable: boolean;
}

export interface ActionResultMessage {
  files: OutputFile[];
  /** `stdout_raw`, where rabi keeps its own record. */
  note: string;
}

const RESULT = { outputFiles: 2, stdoutRaw: 5 };
const FILE = { path: 1, digest: 2, isExecutable: 4 };
const DIGEST = { hash: 1, sizeBytes: 2 };
const WIRE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 };

export function encodeActionResult({ files, note }: ActionResultMessage): Buffer {
  const outputs = files.map(({ path, digest, size, executable }) =>
    nested(RESULT.outputFiles, [
      field(FILE.path, path),
      nested(FILE.digest, [field(DIGEST.hash, digest), field(DIGEST.sizeBytes, size)]),
      field(FILE.isExecutable, Number(executable)),
    ]),
  );
  return Buffer.concat([...outputs, field(RESULT.stdoutRaw, note)]);
}

/** Passes over the fields that a server adds. Throws if the bytes are no message. */
export function decodeActionResult(bytes: Buffer): ActionResultMessage {
  const result = fieldsOf(bytes);
  const files = (result.get(RESULT.outputFiles) ?? []).map(fieldsOf).map((file) => {
    const digest = fieldsOf(file.get(FILE.digest)?.at(-1));
    return {
      path: String(file.get(FILE.path)?.at(-1) ?? ""),
      digest: String(digest.get(DIGEST.hash)?.at(-1) ?? ""),
      size: Number(digest.get(DIGEST.sizeBytes)?.at(-1) ?? 0),
      executable: Boolean(file.get(FILE.isExecutable)?.at(-1)),
    };
  });
  return { files, note: String(result.get(RESULT.stdoutRaw)?.at(-1) ?? "") };
}

function field(number: number, value: string | number): Buffer {
  if (typeof value === "string") return nested(number, [Buffer.from(value)]);
  return Buffer.from(value === 0 ? [] : [...varint(number * 8 + WIRE.varint), ...varint(value)]);
}

function nested(number: number, parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([...varint(number * 8 + WIRE.bytes), ...varint(body.length)]), body]);
}

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
}

function fieldsOf(message: Buffer | number = Buffer.alloc(0)): Map<number, (Buffer | number)[]> {
  if (typeof message === "number") throw new RangeError("a number in place of a message");
  let at = 0;
  const readVarint = (): number => {
    for (let value = 0, scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = message.readUInt8(at++);
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
    throw new RangeError("a number without an end");
  };
  const take = (length: number): Buffer => {
    at += length;
    if (at > message.length) throw new RangeError("a field longer than its message");
    return message.subarray(at - length, at);
  };
  const readValue = (wire: number): Buffer | number => {
    if (wire === WIRE.varint) return readVarint();
    if (wire === WIRE.bytes) return take(readVarint());
    if (wire === WIRE.fixed64 || wire === WIRE.fixed32) return take(wire === WIRE.fixed64 ? 8 : 4);
    throw new RangeError("an unknown kind of field");
  };
  const fields = new Map<number, (Buffer | number)[]>();
  while (at < message.length) {
    const tag = readVarint();
    addTo(fields, Math.floor(tag / 8), readValue(tag % 8));
  }
  return fields;
}
