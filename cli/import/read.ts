import * as v from "valibot";
import { LIMITS } from "../../src/contract/limits.ts";
import { CommandError } from "../command-error.ts";
import { damaged, FORMAT, isBackup, readBackup } from "../export/backup.ts";
import type { Backup } from "../export/tables.ts";
import type { Spool } from "../spool.ts";
import { count } from "../terminal.ts";
import { decodeText } from "../text.ts";
import { looksLikeJson, parseFrom, parseJson, readItems } from "./json.ts";
import type { Outline } from "./outline.ts";
import { checkRows, type Listed } from "./rows.ts";
import { insistOnSize, readSource } from "./source.ts";
import { readTable } from "./table.ts";

/** A code fence or a comment. The line stays, empty, so that line numbers hold. */
const ASIDE = /(?<![^\n])(```\w*|\/\/[^\n]*|# [^\n]*)(?![^\n])/g;

/** Each takes memory however short it is, so a limit on bytes is not enough. */
const MOST = { lines: 1_000_000, cells: 5_000_000 };

export type Input = { listed: Listed[] } | { backup: Backup };

/** A list of GoToSocial's users, or a backup of D1, checked whole. The content tells which, not the file's name. */
export async function readImport(file: string, spool: Spool): Promise<Input> {
  const outline = await readSource(file, spool);
  const backup = backupIn(outline, spool);
  if (backup) return { backup };
  insistOnSize(outline.size);
  return { listed: readList(decodeText(spool.read({ start: 0, end: outline.size }))) };
}

export function readList(contents: string): Listed[] {
  insistOnFew(contents, /\n|\{/g, MOST.lines, "line or object", "lines or objects");
  insistOnFew(contents, /[,;\t|│[]/g, MOST.cells, "cell");
  const text = contents.replace(ASIDE, "");
  if (!text.trim()) throw new CommandError("The input is empty. If it came from a query, check that the query ran.");
  return checkRows(looksLikeJson(text) ? readItems(parseJson(text)) : readTable(text));
}

function insistOnFew(text: string, each: RegExp, most: number, one: string, many?: string): void {
  for (let found = 0; each.test(text); ) {
    if (++found > most) throw new CommandError(`The list has over ${count(most, one, many)}. Import it in parts.`);
  }
}

function backupIn(outline: Outline, spool: Spool): Backup | undefined {
  const gaps = outline.gaps();
  if (gaps.reduce((sum, { start, end }) => sum + end - start, 0) > LIMITS.apiBytes) return undefined;
  const parts = gaps.map((gap, at) => (at > 0 ? at - 1 : "") + decodeText(spool.read(gap)));
  const text = parts.join("").replace(ASIDE, "");
  const head = v.safeParse(v.pipe(v.string(), v.parseJson()), text);
  if (!head.success && text.includes(`"${FORMAT}"`)) throw damaged("it is cut short, or is not valid JSON");
  if (!isBackup(head.output)) return undefined;

  return readBackup(head.output, function* (list) {
    for (const run of outline.lists[list] ?? []) {
      if (run.end - run.start > LIMITS.apiBytes) throw damaged(`a row after line ${run.line} is over 1 MB`);
      yield* [parseFrom(run.line, `[${decodeText(spool.read(run)).replace(ASIDE, "")}]`)].flat();
    }
  });
}
