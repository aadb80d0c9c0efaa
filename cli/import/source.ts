import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { CommandError } from "../command-error.ts";
import { docPage } from "../package.ts";
import type { Spool } from "../spool.ts";
import { asUtf8 } from "../text.ts";
import { Outline } from "./outline.ts";

/** For a list. A backup's tables do not count, since they are never in memory whole. */
const MOST_BYTES = 100 * 1024 * 1024;

const NOT_TEXT: [start: string, advice: string][] = [
  [
    "SQLite format 3",
    `This is the database itself. Use --from-gotosocial, or the query in ${docPage("guides/moving-in")}.`,
  ],
  ["PK\x03\x04", "This is a spreadsheet or a zip file. Save it as CSV."],
  ["\xd0\xcf\x11\xe0", "This is a spreadsheet. Save it as CSV."],
  ["\x1f\x8b", "This file is compressed. Unpack it first."],
];

/** Copies a file, or standard input for "-", to an empty spool, where it can be read twice and cannot change. */
export async function readSource(file: string, spool: Spool): Promise<Outline> {
  if (file === "-" && process.stdin.isTTY) throw new CommandError("Name a file, or pipe one in.");
  const outline = new Outline();
  try {
    const expected = file === "-" ? 0 : (await stat(file)).size;
    for await (const bytes of asUtf8(file === "-" ? process.stdin : createReadStream(file))) {
      if (outline.size === 0) insistOnText(bytes);
      outline.add(bytes);
      insistOnSize(outline.isObject ? outline.size - outline.listed : Math.max(outline.size, expected));
      spool.append(bytes);
    }
  } catch (error) {
    if (error instanceof CommandError || !(error instanceof Error)) throw error;
    throw new CommandError(`Could not read ${file}: ${error.message}`);
  }
  return outline;
}

export function insistOnSize(bytes: number): void {
  if (bytes > MOST_BYTES) throw new CommandError("The input is over 100 MB. A list of users can be imported in parts.");
}

function insistOnText(first: Buffer): void {
  const head = first.toString("latin1", 0, 16);
  const [, advice] = NOT_TEXT.find(([start]) => head.startsWith(start)) ?? [];
  if (advice) throw new CommandError(advice);
}
