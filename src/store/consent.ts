import { and, eq } from "drizzle-orm";
import type { OwnApp } from "../contract/vocabulary.ts";
import type { Holder } from "../rules/consent.ts";
import { existsInGoToSocial } from "./accounts.ts";
import { type Database, readFacts, type Snapshot } from "./database.ts";
import { storedApp } from "./hand-offs.ts";
import { accounts, users } from "./schema.ts";
import { jsonRow } from "./sql.ts";

/** A name that is only reserved says nothing of the account that GoToSocial has under it. */
export function readHolder(db: Database, username: string): Promise<Snapshot<Holder | null>> {
  const user = jsonRow({ id: users.id, blockedAt: users.blockedAt, sessionEpoch: users.sessionEpoch }, (select) =>
    select.from(users).where(eq(users.id, accounts.userId)),
  );
  const holder = jsonRow({ status: accounts.status, user }, (select) =>
    select.from(accounts).where(and(eq(accounts.username, username), existsInGoToSocial)),
  );
  return readFacts(db, "consent.read", holder);
}

/** Null until the Worker has registered its app. */
export async function readApp(db: Database): Promise<OwnApp | null> {
  return (await readFacts(db, "password.read-app", storedApp)).facts;
}
