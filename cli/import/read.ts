import { CommandError } from "../command-error.ts";
import { type Backup, isBackup, readBackup } from "../export/backup.ts";
import { looksLikeJson, parseJson, readItems } from "./json.ts";
import { checkRows, type Listed } from "./rows.ts";
import { readTable } from "./table.ts";

/** A list of GoToSocial's users, or a backup of D1, checked whole. The content tells which, not the file's name. */
export function readImport(text: string): { listed: Listed[] } | { backup: Backup } {
  if (!text.trim()) throw new CommandError("The input is empty. If it came from a query, check that the query ran.");
  if (!looksLikeJson(text)) return { listed: checkRows(readTable(text)) };
  const value = parseJson(text);
  return isBackup(value) ? { backup: readBackup(value) } : { listed: checkRows(readItems(value)) };
}
