import type { Row } from "../../src/contract/backup.ts";
import type { Tables } from "./tables.ts";

/** Only the columns that are written out, since everyone is in memory at once. */
export interface Person {
  account?: Pick<Row<"accounts">, "username" | "status" | "reportedRole">;
  user?: Pick<Row<"users">, "subject" | "email" | "originEmail" | "blockedAt">;
  /** The one used last comes first. */
  identities: Pick<Row<"identities">, "issuer" | "subject" | "role" | "lastSignInAt">[];
}

/** The tables joined: every user, and every name that has none, in the order of their usernames. */
export function peopleIn({ users, accounts, identities }: Tables): Person[] {
  const byId = new Map<string, Person>();
  for (const { id, subject, email, originEmail, blockedAt } of users) {
    byId.set(id, { account: undefined, user: { subject, email, originEmail, blockedAt }, identities: [] });
  }
  for (const { userId, issuer, subject, role, lastSignInAt } of identities) {
    const person = byId.get(userId);
    if (!person) continue;
    const all = [...person.identities, { issuer, subject, role, lastSignInAt }];
    person.identities = all.toSorted((a, b) => (b.lastSignInAt ?? 0) - (a.lastSignInAt ?? 0));
  }
  const bareNames: Person[] = [];
  for (const { userId, username, status, reportedRole } of accounts) {
    const account = { username, status, reportedRole };
    const person = byId.get(userId ?? "");
    if (person) person.account = account;
    else bareNames.push({ account, identities: [] });
  }
  const nameOf = ({ account }: Person): string => account?.username ?? "";
  return [...byId.values(), ...bareNames].sort((a, b) => Number(nameOf(a) > nameOf(b)) - Number(nameOf(a) < nameOf(b)));
}
