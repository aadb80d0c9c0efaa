import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { writeBackup } from "../../cli/export/backup.ts";
import { Outline } from "../../cli/import/outline.ts";
import { readImport } from "../../cli/import/read.ts";
import { withSpool } from "../../cli/spool.ts";
import { scratch } from "./operator.ts";

const BACKUP = JSON.parse(readFileSync(new URL("files/backup-v1.json", import.meta.url), "utf8"));
// Enough for several runs, with text that looks like syntax.
const detail = 'é"],[{\\"\u2028# a\u2028// b \\';
BACKUP.tables.events = Array.from({ length: 1500 }, (_, id) => ({
  ...BACKUP.tables.events[0],
  id,
  attempt: null,
  detail,
}));
const PRETTY = JSON.stringify(BACKUP, null, "\t");

const read = (contents) =>
  withSpool(async (spool) => {
    const { backup } = await readImport(scratch("backup.json", contents), spool);
    return JSON.parse([...writeBackup(backup)].join("")).tables;
  });
const reversed = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;

it.each([
  ["on one line", JSON.stringify(BACKUP)],
  ["with its keys reversed, and so the tables first", JSON.stringify(BACKUP, reversed, 2)],
  ["with a BOM and CRLF", `\uFEFF${PRETTY.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", Buffer.from(`\uFEFF${PRETTY}`, "utf16le")],
  ["in a code fence, with comments", `\`\`\`json\n# it's "[\n${PRETTY.replace('"users": [\n', '$&// ]"\n')}\n\`\`\`\n`],
  ["with a further key", JSON.stringify({ note: { seen: [[1]] }, ...BACKUP })],
])("reads a backup of version 1 %s", async (_, contents) => {
  expect(await read(contents)).toMatchObject(BACKUP.tables);
});

it.each([
  ["cut short", PRETTY.slice(0, PRETTY.length / 2)],
  ["cut short", PRETTY.slice(0, -1)],
  [
    `not valid JSON on line ${PRETTY.split('"id": 1400,')[0].split("\n").length}`,
    PRETTY.replace('"id": 1400,', '"id" 1400,'),
  ],
  ["tables.events.1400.id", PRETTY.replace('"id": 1400,', '"id": "x",')],
  ["tables.nicknames", PRETTY.replace('"events"', '"nicknames": [], "events"')],
  ["is over 1 MB", PRETTY.replace('"id": 1400,', `"id": "${"x".repeat(2 ** 20)}",`)],
  ["nested over 32 levels", "[".repeat(1e6)],
  ["nested over 32 levels", `{}\n${'{"a":'.repeat(40)}`],
  ["over 1,000,000 lines or objects", `[${"{},".repeat(1e6)}{}]`],
  ["over 5,000,000 cells", ",".repeat(5e6 + 1)],
])("refuses a file, saying: %s", async (message, contents) => {
  await expect(read(contents)).rejects.toThrow(message);
});

it("finds the lists in any JSON, however it arrives in pieces", () => {
  const lists = fc.array(fc.array(fc.jsonValue({ maxDepth: 3, stringUnit: "binary" })), { maxLength: 3 });
  const property = fc.property(lists, fc.integer({ min: 1, max: 9 }), (given, size) => {
    const bytes = Buffer.from(JSON.stringify({ tables: { ...given } }));
    const outline = new Outline();
    for (let at = 0; at < bytes.length; at += size) outline.add(bytes.subarray(at, at + size));
    const found = outline.lists.map((runs) => `[${runs.map(({ start, end }) => bytes.subarray(start, end))}]`);
    expect(found).toEqual(given.map((list) => JSON.stringify(list)));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
