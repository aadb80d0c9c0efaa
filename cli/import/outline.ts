import { CommandError } from "../command-error.ts";
import type { Span } from "../spool.ts";

const DEEPEST = 32;
/** A backup is an object that holds an object that holds the lists. */
const LIST_DEPTH = 3;
const MOST_LISTS = 100;
const RUN_BYTES = 64 * 1024;

const SPACE = 0x20;
const [QUOTE, BACKSLASH, COMMA, NEWLINE, RETURN] = Buffer.from('"\\,\n\r');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");
const [BACKTICK, SLASH, HASH] = Buffer.from("`/#");
const BOM = Buffer.from("\uFEFF");

/** Whole items of a list, with the commas between them. */
export interface Run extends Span {
  line: number;
}

/**
 * Watches JSON go by without keeping it, and notes where a backup's lists would be, in runs that are small enough to
 * parse. It knows only brackets and strings: `JSON.parse` judges the rest, piece by piece.
 */
export class Outline {
  /** Each has at least one run. The last run of a list that was cut short never ends. */
  readonly lists: Run[][] = [];
  size = 0;
  /** How much of `size` is in runs that have ended. */
  listed = 0;
  /** Anything else is no backup. */
  isObject = false;
  private depth = 0;
  private line = 1;
  private run?: Run;
  private within: "json" | "string" | "escape" | "aside" | "other text" = "json";

  add(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && this.within !== "other text"; at++) this.see(bytes[at] ?? 0, this.size + at);
    this.size += bytes.length;
  }

  /** What is before, between and after the lists. */
  gaps(): Span[] {
    const starts = [0, ...this.lists.map((runs) => Math.min(runs.at(-1)?.end ?? 0, this.size))];
    return starts.map((start, at) => ({ start, end: this.lists[at]?.[0]?.start ?? this.size }));
  }

  private see(byte: number, at: number): void {
    if (byte === NEWLINE) this.line++;
    switch (this.within) {
      case "string":
        if (byte === BACKSLASH) this.within = "escape";
        else if (byte === QUOTE) this.within = "json";
        break;
      case "escape":
        this.within = "string";
        break;
      case "aside":
        if (byte === NEWLINE || byte === RETURN) this.within = "json";
        break;
      default:
        if (byte > SPACE) this.seeSyntax(byte, at);
    }
  }

  private seeSyntax(byte: number, at: number): void {
    if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.open(byte, at);
    else if (byte === BACKTICK || byte === SLASH || byte === HASH) this.within = "aside";
    else if (this.depth === 0) this.within = BOM.includes(byte) ? "json" : "other text";
    else if (byte === QUOTE) this.within = "string";
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (this.depth-- === LIST_DEPTH) this.endRun(at);
    } else if (byte === COMMA && this.depth === LIST_DEPTH && this.run && at - this.run.start > RUN_BYTES) {
      this.endRun(at);
      this.startRun(at + 1);
    }
  }

  private open(byte: number, at: number): void {
    if (this.depth === 0) this.isObject = byte === OPEN_OBJECT;
    if (++this.depth > DEEPEST) throw new CommandError(`Line ${this.line} is nested over ${DEEPEST} levels deep.`);
    if (this.isObject && this.depth === LIST_DEPTH && byte === OPEN_LIST && this.lists.length < MOST_LISTS) {
      this.lists.push([]);
      this.startRun(at + 1);
    }
  }

  private startRun(start: number): void {
    this.run = { start, end: Infinity, line: this.line };
    this.lists.at(-1)?.push(this.run);
  }

  private endRun(end: number): void {
    if (!this.run) return;
    this.run.end = end;
    this.listed += end - this.run.start;
    this.run = undefined;
  }
}
