import { providersIn } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { AppToken } from "../gotosocial/api.ts";
import { type Checking, coverageOf, lastConfirmed, statusOf } from "../rules/leaving.ts";
import type { Access, IdentityStatus, LeavingReport } from "../rules/leaving-report.ts";
import type { Page } from "../rules/search.ts";
import { targetOf, type User } from "../rules/users.ts";
import type { Database } from "../store/database.ts";
import { type ListedIdentity, readIdentities, readIdentitiesOf, readOpenMatters } from "../store/leaving-report.ts";
import { findHeld } from "../store/safety-stop.ts";
import { actAs, tokensOf } from "./private-session.ts";
import type { Work } from "./work.ts";

const MOST_APPS = 200;

/** Who needs an admin's attention, and what the scheduled job has before it. */
export async function reportLeaving(db: Database, providers: readonly Checking[]): Promise<LeavingReport> {
  const issuers = providers.flatMap(({ issuer, recheck }) => (recheck ? issuer : []));
  const [held, open] = await Promise.all([findHeld(db), readOpenMatters(db, issuers)]);
  const { waitingCount, owed, nextDueAt } = open;
  return {
    held,
    waiting: withStatus(open.waiting, providers).filter(({ status }) => status.result === "denied"),
    waitingCount,
    unanswered: withStatus(open.unanswered, providers),
    owed,
    deleted: open.deleted.map(({ username }) => username),
    overdueSince: nextDueAt && nextDueAt < Date.now() ? nextDueAt : undefined,
  };
}

/** The identities that are not confirmed, but for those at a provider that nothing checks. */
export async function findUnconfirmed(
  db: Database,
  providers: readonly Checking[],
  after: number,
): Promise<Page<IdentityStatus>> {
  const { items, next } = await readIdentities(db, after);
  const isListed = ({ status }: IdentityStatus): boolean => status.result !== "confirmed" && status.reason !== "off";
  return { items: withStatus(items, providers).filter(isListed), next };
}

export async function statusesOf(
  db: Database,
  providers: readonly Checking[],
  userId: string,
): Promise<IdentityStatus[]> {
  return withStatus(await readIdentitiesOf(db, userId), providers);
}

function withStatus(identities: ListedIdentity[], providers: readonly Checking[]): IdentityStatus[] {
  return identities.map(({ facts, ...identity }) => {
    const { issuer, problem, hasToken } = facts;
    const status = statusOf(facts, providers, Date.now());
    const isRechecked = hasToken && providers.some((each) => each.issuer === issuer && each.recheck);
    const vouchedAt = lastConfirmed(facts) || null;
    return { ...identity, issuer, status, problem, isRechecked, vouchedAt, coverage: coverageOf(status) };
  });
}

/** The status of each of the user's identities, and their apps, newest first. */
export async function accessOf(work: Work, user: User, actor: string): Promise<Access> {
  const identities = await statusesOf(work.db, providersIn(work.env), user.id);
  const target = targetOf(user);
  if (!target) return { identities, apps: [] };
  // Only a hand-off with their email address could open the account, and that would change it in GoToSocial.
  if (target.email) return { identities, failure: "They were imported, and have not signed in here since." };
  try {
    const apps: Omit<AppToken, "id">[] = [];
    await actAs(work, target, { description: "to list their apps", actor }, async (bearer) => {
      for await (const { id: _, ...app } of tokensOf(bearer)) if (apps.push(app) === MOST_APPS) break;
    });
    return { identities, apps };
  } catch (error) {
    return { identities, failure: asFailure(error).message };
  }
}
