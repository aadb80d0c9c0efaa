import { stringify } from "csv-stringify/sync";
import { printable } from "../terminal.ts";
import { type Person, peopleIn } from "./people.ts";
import type { Tables } from "./tables.ts";

// Not the columns that import reads: these cells are altered to be safe, and a reservation is not an account.
const COLUMNS = [
  "username",
  "status",
  "email",
  "role",
  "gotosocial_email",
  "gotosocial_role",
  "blocked_at",
  "last_sign_in_at",
  "identities",
];

/** Also after a delimiter: a spreadsheet that expects another one cuts the cells elsewhere. */
const FORMULA = /(?<=^|[,;])(?=[\s"]*[=+\-@＝＋－＠])/g;

/** A list for people to read in a spreadsheet. `admins` are usernames: a role depends on the Worker's settings. */
export function* writeCsv(tables: Tables, admins: Set<string>): Generator<string> {
  // Without a BOM, Excel does not read UTF-8.
  yield stringify([COLUMNS], { bom: true });
  for (const person of peopleIn(tables)) {
    yield stringify([cellsOf(person, admins).map((cell) => printable(cell ?? "").replace(FORMULA, "'"))]);
  }
}

function cellsOf({ account, user, identities }: Person, admins: Set<string>): (string | null | undefined)[] {
  return [
    account?.username,
    account?.status,
    user?.email,
    user && (account && admins.has(account.username) ? "admin" : "user"),
    user?.originEmail,
    account?.reportedRole,
    timeOf(user?.blockedAt),
    timeOf(identities[0]?.lastSignInAt),
    identities.map(({ issuer, subject }) => `${issuer} ${subject}`).join(" | "),
  ];
}

function timeOf(time: number | null | undefined): string | undefined {
  return time ? new Date(time).toISOString() : undefined;
}
