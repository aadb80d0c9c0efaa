import * as v from "valibot";
import { ImportRow } from "../../src/contract/import.ts";
import { foldEmail } from "../../src/lib/text.ts";
import { CommandError } from "../command-error.ts";
import { type Entry, type Problem, Problems } from "./entries.ts";

export interface Listed {
  where: string;
  row: ImportRow;
  /** When GoToSocial created the account. It only tells which of someone's two accounts is their second. */
  createdAt?: number;
}

const NULL = /^(|null|\\N|\(null\)|\[null\]|<null>)$/i;
const YES = /^(1(\.0+)?|t|true|y|yes)$/i;
const NO = /^(0(\.0+)?|f|false|n|no|)$/i;
const HOST = /^[\p{L}\d-]+(\.[\p{L}\d-]+)*(:\d+)?$/u;
/** What a spreadsheet makes of a long number, such as Google's subjects. */
const REWRITTEN = /^(\d([.,]\d+)?E\+\d+|\d+[.,]0+)$/i;

/** Checks the whole file, and reports every bad row at once. */
export function checkRows(entries: Entry[]): Listed[] {
  const listed: Listed[] = [];
  const problems: Problem[] = [];
  const seen = new Map<string, string>();
  for (const { where, cells, fault } of entries) {
    const row = fault ?? toRow(cells);
    const message = typeof row === "string" ? row : row && repeatIn(row, where, seen);
    if (message) problems.push({ where, message });
    else if (typeof row === "object") listed.push({ where, row, createdAt: timeIn(cells.created_at) });
  }
  if (problems.length > 0) throw new Problems(problems);
  insistOnWholeNumbers(listed);
  if (listed.length === 0) throw new CommandError("The file lists no users.");
  return listed;
}

/** The row, what is wrong with it, or nothing for the instance's own account, which is named after its host. */
function toRow(cells: Entry["cells"]): ImportRow | string | undefined {
  const odd = Object.entries(cells).find(([, cell]) => !isPlain(cell));
  if (odd) return `${odd[0]} must be text, in quotes.`;
  // "null" is a possible username.
  const username = String(cells.username ?? "").trim();
  const [email, subject, admin, id] = [cells.email, cells.external_id, cells.admin, cells.account_id].map(textOf);
  if (!email && !subject && /[.:-]/.test(username) && HOST.test(username)) return undefined;

  if (!YES.test(admin ?? "") && !NO.test(admin ?? "")) return `admin is ${quote(admin)}. Use 1 or 0, true or false.`;
  if (subject && REWRITTEN.test(subject)) return rewritten(subject);
  const given = { username, email, external_id: subject, admin: YES.test(admin ?? ""), account_id: id?.toUpperCase() };
  const row = v.safeParse(ImportRow, given);
  if (row.success) return row.output;
  switch (v.getDotPath(row.issues[0])) {
    case "username":
      if (!username) return "has no username.";
      return `the username ${quote(username)} is not 1 to 64 of a-z, 0-9 and _.`;
    case "email":
      return `${quote(email)} is not an email address of at most 254 characters.`;
    case "account_id":
      return `account_id is ${quote(id)}, and not the 26 letters and digits of GoToSocial's accounts.id.`;
    default:
      return "external_id is over 255 characters, or has a control character.";
  }
}

/** A spreadsheet keeps 15 digits. One subject may end in zeros by chance, but not all of them. */
function insistOnWholeNumbers(listed: Listed[]): void {
  const long = listed.filter(({ row }) => /^\d{18,}$/.test(row.external_id ?? ""));
  if (long.length === 0 || !long.every(({ row }) => /^\d{15}0+$/.test(row.external_id ?? ""))) return;
  throw new Problems(long.map(({ where, row }) => ({ where, message: rewritten(row.external_id) })));
}

function rewritten(subject: string | null | undefined): string {
  return `external_id is ${quote(subject)}, a number that a spreadsheet has rewritten. Use the file as the database wrote it.`;
}

/** JSON.parse has already rounded a number that is too long. */
function isPlain(cell: unknown): boolean {
  return typeof cell === "number" ? Number.isSafeInteger(cell) : typeof cell !== "object" || cell === null;
}

function textOf(cell: unknown): string | null {
  const text = String(cell ?? "").trim();
  return NULL.test(text) ? null : text;
}

/** Only the form that the databases and the API write. A spreadsheet's may have day and month in either order. */
function timeIn(cell: unknown): number | undefined {
  const text = textOf(cell) ?? "";
  return (/^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(text) && Date.parse(text)) || undefined;
}

function repeatIn(row: ImportRow, where: string, seen: Map<string, string>): string | undefined {
  const values = { username: row.username, external_id: row.external_id, account_id: row.account_id };
  for (const [name, value] of Object.entries(values)) {
    if (!value) continue;
    const first = seen.get(`${name} ${value}`);
    if (first) return `the ${name} ${quote(value)} is also that of ${first}.`;
    seen.set(`${name} ${value}`, where);
  }
  return undefined;
}

/** Not one of `checkRows`'s checks, since only D1 knows whether one of the two is a second account. */
export function repeatedAddresses(listed: Listed[]): Problem[] {
  const seen = new Map<string, string>();
  return listed.flatMap(({ where, row }) => {
    if (!row.email) return [];
    const address = foldEmail(row.email);
    const first = seen.get(address);
    seen.set(address, first ?? where);
    const advice = "Case is ignored here, so change one of the two in GoToSocial.";
    return first ? { where, message: `the email address ${quote(address)} is also that of ${first}. ${advice}` } : [];
  });
}

function quote(text: string | null | undefined): string {
  return `"${text && text.length > 80 ? `${text.slice(0, 80)}…` : text}"`;
}
