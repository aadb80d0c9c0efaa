import { CommandError } from "../command-error.ts";
import { type Backup, isBackup, readBackup } from "../export/backup.ts";
import { looksLikeJson, parseJson, readItems } from "./json.ts";
import { checkRows, type Listed } from "./rows.ts";
import { readTable } from "./table.ts";

/** A code fence or a comment. The line stays, empty, so that line numbers hold. */
const ASIDE = /^(```\w*|\/\/.*|# .*)$/gm;

/** A list of GoToSocial's users, or a backup of D1, checked whole. The content tells which, not the file's name. */
export function readImport(contents: string): { listed: Listed[] } | { backup: Backup } {
  const text = contents.replace(ASIDE, "");
  if (!text.trim()) throw new CommandError("The input is empty. If it came from a query, check that the query ran.");
  if (!looksLikeJson(text)) return { listed: checkRows(readTable(text)) };
  const value = parseJson(text);
  return isBackup(value) ? { backup: readBackup(value) } : { listed: checkRows(readItems(value)) };
}
