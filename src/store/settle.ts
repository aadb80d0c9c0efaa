import { and, eq, isNull, not } from "drizzle-orm";
import type { Settled } from "../contract/reconcile.ts";
import { existsInGoToSocial, HELD } from "./accounts.ts";
import { type Database, readFacts, type Snapshot, type Statement } from "./database.ts";
import { newExternalId } from "./hand-offs.ts";
import { accounts, demotions, endings, identities, users } from "./schema.ts";
import { anyRow, jsonFlag, jsonRow } from "./sql.ts";

const hasIdentity = anyRow(identities, eq(identities.userId, users.id));

/** All that GoToSocial has said of an account. */
const NOT_REPORTED = {
  accountId: null,
  reportedRole: null,
  disabledReason: null,
  reportedAt: null,
  appliedRole: null,
  appliedAt: null,
  deletedAt: null,
};

export function readAccountOwner(db: Database, username: string): Promise<Snapshot<Settled | null>> {
  const user = jsonRow({ id: users.id, email: users.email, hasIdentity: jsonFlag(hasIdentity) }, (select) =>
    select.from(users).where(eq(users.id, accounts.userId)),
  );
  const account = jsonRow({ status: accounts.status, accountId: accounts.accountId, user }, (select) =>
    select.from(accounts).where(and(eq(accounts.username, username), existsInGoToSocial)),
  );
  return readFacts(db, "settle.read", account);
}

/** The next import or private session records the account that now has the name. */
export function forgetReport(username: string): Statement {
  return (orm) => orm.update(accounts).set(NOT_REPORTED).where(eq(accounts.username, username));
}

/** any -> held. What was pending for the earlier account must not happen to the one that has its name. */
export function holdName(username: string): Statement[] {
  return [
    (orm) =>
      orm
        .update(accounts)
        .set({ ...HELD, vacatedBy: null })
        .where(eq(accounts.username, username)),
    (orm) => orm.delete(endings).where(eq(endings.username, username)),
    (orm) => orm.delete(demotions).where(eq(demotions.username, username)),
  ];
}

/** For a user who has lost their account. Nothing in their hand-off may lead to the account that has its name now. */
export function startAfresh(userId: string): Statement[] {
  const afresh = {
    externalId: newExternalId(),
    originEmail: users.email,
    originEmailFolded: users.email,
    // Should the other account have this address too, only a new proof of it could link them again.
    emailProven: false,
    legacyRole: null,
    firstHandOffAt: null,
  };
  const isTheUser = eq(users.id, userId);
  return [
    (orm) => orm.update(users).set(afresh).where(isTheUser),
    // With no way to sign in, they would hold their email address for nothing. A block must stay.
    (orm) => orm.delete(users).where(and(isTheUser, not(hasIdentity), isNull(users.blockedAt))),
  ];
}
