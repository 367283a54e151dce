import { constants } from "node:buffer";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { StringDecoder } from "node:string_decoder";
import { RabiError } from "../base/diagnostic.js";

/** A stream with a log is held in memory up to this many bytes. */
const LARGEST_HELD = 16 << 20;
/** This many characters are shown of the start of a longer stream, and as many of its end. */
const SHOWN = 16 << 10;

export interface OutputOptions {
  encoding?: BufferEncoding | undefined;
  /** Where the stream goes once it is too long to hold. Without this it is always held whole. */
  log?: string | undefined;
  /** The lines that match stay in the text of a stream that went to its log. */
  keptLines?: RegExp | undefined;
  onLine?: ((line: string) => void) | undefined;
  onText?: ((text: string) => void) | undefined;
}

/** Collects what a tool writes to one stream. */
export class Output {
  readonly #decoder: StringDecoder;
  #held: Buffer[] | undefined = [];
  #bytes = 0;
  /** This is all of the text, or once the stream is in its log, its last part. */
  #text = "";
  #start = "";
  #openLine = "";
  readonly #kept: string[] = [];

  constructor(
    readonly program: string,
    readonly options: OutputOptions,
  ) {
    this.#decoder = new StringDecoder(options.encoding);
  }

  add(bytes: Buffer): void {
    const { log } = this.options;
    this.#bytes += bytes.length;
    if (!log && this.#bytes > constants.MAX_STRING_LENGTH - SHOWN)
      throw new RabiError(`\`${this.program}\` printed more than rabi can hold`, { hint: "have it write to a file" });
    const text = this.#decoder.write(bytes);
    this.options.onText?.(text);
    this.#addLines(text);
    this.#text += text;
    if (!log) return;
    if (this.#held) {
      this.#held.push(bytes);
      if (this.#bytes <= LARGEST_HELD) return;
      mkdirSync(path.dirname(log), { recursive: true });
      writeFileSync(log, Buffer.concat(this.#held));
      this.#held = undefined;
      this.#start = this.#text.slice(0, SHOWN);
    } else appendFileSync(log, bytes);
    this.#text = this.#text.slice(-SHOWN);
  }

  end(): string {
    const rest = this.#decoder.end();
    if (this.#openLine + rest) this.#addLines(`${rest}\n`);
    if (this.#held) return this.#text + rest;
    // A line that was cut could be mistaken for another, and a kept one must appear once.
    const lines = (text: string): string[] => text.split("\n");
    const isPlain = (line: string): boolean => !this.options.keptLines?.test(line);
    const [first, last] = [lines(this.#start).slice(0, -1), lines(this.#text + rest).slice(1)];
    const note = `[... all ${this.#bytes} bytes are in ${this.options.log}]`;
    return [...first.filter(isPlain), note, ...this.#kept, ...last.filter(isPlain)].join("\n");
  }

  #addLines(text: string): void {
    const { onLine, keptLines } = this.options;
    if (!onLine && !keptLines) return;
    const [first, ...others] = text.split("\n");
    const lines = [this.#openLine.length < LARGEST_HELD ? this.#openLine + first : this.#openLine, ...others];
    this.#openLine = lines.pop() ?? "";
    for (const line of lines) {
      onLine?.(line.replace(/\r$/, ""));
      // A copy is kept, since a slice would keep its whole chunk in memory.
      if (keptLines?.test(line)) this.#kept.push(Buffer.from(line).toString());
    }
  }
}
