import type { Row, Tables } from "./tables.ts";

export interface Person {
  account?: Row<"accounts">;
  user?: Row<"users">;
  /** The one used last comes first. */
  identities: Row<"identities">[];
}

/** The tables joined: every user, and every name that has none, in the order of their usernames. */
export function peopleIn({ users, accounts, identities }: Tables): Person[] {
  const byId = new Map(Array.from(users, (user): [string, Person] => [user.id, { user, identities: [] }]));
  for (const identity of [...identities].sort((a, b) => (b.lastSignInAt ?? 0) - (a.lastSignInAt ?? 0))) {
    byId.get(identity.userId)?.identities.push(identity);
  }
  const bareNames: Person[] = [];
  for (const account of accounts) {
    const person = byId.get(account.userId ?? "");
    if (person) person.account = account;
    else bareNames.push({ account, identities: [] });
  }
  const nameOf = ({ account }: Person): string => account?.username ?? "";
  return [...byId.values(), ...bareNames].sort((a, b) => Number(nameOf(a) > nameOf(b)) - Number(nameOf(a) < nameOf(b)));
}
