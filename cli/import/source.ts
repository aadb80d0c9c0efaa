import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { CommandError } from "../command-error.ts";
import { MAX_BYTES } from "../export/backup.ts";
import { decodeText } from "../text.ts";

const NOT_TEXT: [start: string, advice: string][] = [
  ["SQLite format 3", "This is the database itself. Import the output of the query in docs/moving.md."],
  ["PK\x03\x04", "This is a spreadsheet or a zip file. Save it as CSV."],
  ["\xd0\xcf\x11\xe0", "This is a spreadsheet. Save it as CSV."],
  ["\x1f\x8b", "This file is compressed. Unpack it first."],
];

/** The text of a file, or of standard input for "-". */
export async function readSource(file: string): Promise<string> {
  if (file === "-" && process.stdin.isTTY) throw new CommandError("Name a file, or pipe one in.");
  const bytes = await readBytes(file).catch((error: unknown) => {
    if (error instanceof CommandError || !(error instanceof Error)) throw error;
    throw new CommandError(`Could not read ${file}: ${error.message}`);
  });
  const head = bytes.toString("latin1", 0, 16);
  const [, advice] = NOT_TEXT.find(([start]) => head.startsWith(start)) ?? [];
  if (advice) throw new CommandError(advice);
  return decodeText(bytes);
}

async function readBytes(file: string): Promise<Buffer> {
  const tooLarge = new CommandError("The input is over 100 MB. A list of users can be imported in parts.");
  if (file !== "-" && (await stat(file)).size > MAX_BYTES) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of file === "-" ? process.stdin : createReadStream(file)) {
    size += chunk.length;
    if (size > MAX_BYTES) throw tooLarge;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
