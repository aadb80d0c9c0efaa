import { OWN_PREFIX } from "../../src/contract/vocabulary.ts";
import { CommandError } from "../command-error.ts";
import { printable } from "../terminal.ts";
import { peopleIn } from "./people.ts";
import type { Tables } from "./tables.ts";

/** Statements for GoToSocial's database that make each `external_id` the user's subject at one provider. */
export function writeSql(tables: Tables, chosen: string | undefined): { text: Iterable<string>; warnings: string[] } {
  const issuer = pickIssuer(tables, chosen);
  const linkedOnce = new Set([...subjectsIn(tables.identities), ...subjectsIn(tables.unlinkedIdentities)]);
  const warnings: string[] = [];
  const clear: string[] = [];
  const set = new Map<string, string>();

  for (const { account, user, identities } of peopleIn(tables)) {
    if (account?.status === "erased") warnings.push(`${account.username} was erased, and is refused only here.`);
    // Its subject, if it had one, is now the old account's.
    if (account?.status === "vacated") clear.push(account.username);
    if (!user || !account || account.status === "reserved") continue;
    const { username } = account;
    const here = identities.filter((each) => each.issuer === issuer);
    const [identity, ...others] = here.filter(isWritable);

    // Another provider's subject, or an unlinked one, would open this account to the wrong person. One that was
    // imported and never linked stays as GoToSocial had it.
    const isStale = user.subject.startsWith(OWN_PREFIX) || linkedOnce.has(user.subject);
    if (identity || isStale) clear.push(username);
    if (identity) set.set(username, identity.subject);

    if (here.some((each) => !isWritable(each))) {
      const outcome = identity ? "Another of theirs is kept" : "They need linking by email address";
      warnings.push(`${username}'s subject at ${issuer} has a control character, so it is left out. ${outcome}.`);
    } else if (!identity && isStale) {
      warnings.push(`${username} has no identity at ${issuer}, and needs linking by email address.`);
    }
    if (others.length > 0) warnings.push(`${username} has several identities at ${issuer}. The last one used is kept.`);
    if (user.blockedAt) {
      warnings.push(
        `${username} is blocked only here. Run gotosocial admin account disable: suspending would delete their posts.`,
      );
    }
  }

  return { text: script(issuer, clear, set), warnings };
}

function* script(issuer: string, clear: string[], set: Map<string, string>): Generator<string> {
  const update = (username: string, value: string): string =>
    `UPDATE users SET external_id = ${value} WHERE account_id IN (SELECT id FROM accounts WHERE username = ${quote(username)} AND domain IS NULL);\n`;
  yield `-- Run with GoToSocial stopped, and stop at the first error. The issuer is ${printable(issuer)}\nBEGIN;\n`;
  // The column is unique, so all are cleared before any is set.
  for (const username of clear) yield update(username, "NULL");
  for (const [username, subject] of set) yield update(username, quote(subject));
  yield "COMMIT;\n";
}

/** The clients read a script line by line, and a control character can end one early. */
function isWritable({ subject }: { subject: string }): boolean {
  return !/\p{Cc}/u.test(subject);
}

function subjectsIn(rows: Iterable<{ subject: string }>): string[] {
  return Array.from(rows, ({ subject }) => subject);
}

function pickIssuer({ identities }: Tables, chosen: string | undefined): string {
  const issuers = [...new Set(Array.from(identities, ({ issuer }) => issuer))];
  const issuer = chosen ?? (issuers.length === 1 ? issuers[0] : undefined);
  if (issuer && issuers.includes(issuer)) return issuer;
  if (issuers.length === 0) throw new CommandError("D1 has no identities, so there is no external_id to restore.");
  throw new CommandError(printable(`Give --issuer, as one of those that D1 has: ${issuers.join(", ")}`));
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
