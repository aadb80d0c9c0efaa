import type { ProviderSettings } from "../config/provider-settings.ts";
import { providersIn } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { AdminAccount } from "../contract/reconcile.ts";
import { FAILINGS } from "../contract/vocabulary.ts";
import { type AppToken, type Bearer, listAccounts } from "../gotosocial/api.ts";
import { log } from "../lib/log.ts";
import {
  type Access,
  allowListsOf,
  type Checking,
  countInGoodStanding,
  coverageOf,
  decideSignOuts,
  hasRechecks,
  type IdentityStatus,
  isScanDue,
  type LeavingReport,
  lastConfirmed,
  scheduleOf,
  statusOf,
  type Watch,
  whyUserLeft,
} from "../rules/leaving.ts";
import { NEVER_ON, type SafetyStop } from "../rules/safety-stop.ts";
import type { Page } from "../rules/search.ts";
import { targetOf, type User } from "../rules/users.ts";
import { type Database, type Statement, write } from "../store/database.ts";
import {
  AT_ONCE,
  deleteWatch,
  dropDepartures,
  excusePause,
  makeEveryoneDueBy,
  notePassedOver,
  noteScanned,
  noticeDepartures,
  readSuspects,
  readWaiting,
  readWatches,
  restartAllowLists,
  signOutDepartures,
  storeWatch,
} from "../store/departures.ts";
import { noteDeleted } from "../store/leaving.ts";
import { type ListedIdentity, readIdentities, readIdentitiesOf, readOpenMatters } from "../store/leaving-report.ts";
import { makeDue } from "../store/rechecks.ts";
import { findHeld, keepSafetyStop } from "../store/safety-stop.ts";
import { actAs, tokensOf } from "./private-session.ts";
import type { Work } from "./work.ts";

// One run of the scheduled job notices that someone has left, and a later one signs them out.

/** A long list of deleted accounts leaves so many fetches for other work. */
const FETCHES_SPARED = 20;

/** Follows changed settings, signs out those who were noticed earlier, and looks for more. */
export async function signOutLeavers(db: Database, providers: readonly ProviderSettings[]): Promise<void> {
  const now = Date.now();
  const { watches: before, stop, isAnyoneWaiting, identities } = await readWatches(db);
  const watched = providers.flatMap((provider) => {
    const stored = before.find(({ issuer }) => issuer === provider.issuer);
    return provider.recheck || provider.lapseAfter ? { provider, stored, watch: watchFor(provider, stored, now) } : [];
  });
  const isRechecked = (issuer: string): boolean => providers.some((each) => each.issuer === issuer && each.recheck);
  await write(db, "leaving.settings", [
    ...before.flatMap((each) => (hasRechecks(each) && !isRechecked(each.issuer) ? excusePause(each.issuer) : [])),
    ...before.flatMap((each) => (watched.some(({ stored }) => stored === each) ? [] : deleteWatch(each.issuer))),
    ...watched.flatMap(({ provider, stored, watch }) =>
      watch === stored ? [] : followChange(provider, stored, watch),
    ),
  ]);

  if (isAnyoneWaiting || stop?.since) await decideAboutWaiting(db, providers, stop ?? NEVER_ON, now);
  const due = watched.find(({ provider, watch }) => isScanDue(watch, provider, identities, now));
  if (due) await scan(db, providers, due.provider, due.watch, now);
}

/** What is stored, unless the settings have changed. */
function watchFor(provider: ProviderSettings, stored: Watch | undefined, now: number): Watch {
  const schedule = scheduleOf(provider);
  const allowLists = provider.recheck ? allowListsOf(provider) : null;
  if (stored?.schedule === schedule && stored.allowLists === allowLists) return stored;
  return { issuer: provider.issuer, schedule, allowLists, since: now, scannedAt: null };
}

function followChange({ issuer, recheck }: ProviderSettings, stored: Watch | undefined, watch: Watch): Statement[] {
  if (!recheck) return [storeWatch(watch)];
  const hasNewLists = watch.allowLists !== (stored?.allowLists ?? null);
  const asking = hasNewLists
    ? restartAllowLists(issuer, watch.since)
    : [makeEveryoneDueBy(issuer, watch.since + recheck)];
  return [storeWatch(watch), ...asking];
}

async function decideAboutWaiting(
  db: Database,
  providers: readonly ProviderSettings[],
  stop: SafetyStop,
  now: number,
): Promise<void> {
  const { total, others, ...facts } = await readWaiting(db, providers, stop, now);
  const inGoodStanding = countInGoodStanding(others, providers, now);
  const decisions = decideSignOuts({ ...facts, stop, inGoodStanding }, providers, now);
  const idsWhere = (test: (decision: (typeof decisions)[number]) => boolean): string[] =>
    decisions.filter(test).map(({ departure }) => departure.userId);

  const dropped = idsWhere(({ action }) => action === "drop");
  const held = idsWhere(({ action }) => action === "hold").length;
  const people = held > 0 ? held + total - decisions.length : 0;
  if (people > 0)
    log("warn", "brake_on", { held: "endings", people, detail: "See /auth/admin, or run: gts-edge-auth brake" });
  await write(db, "leaving.sign-out", [
    notePassedOver(now),
    ...keepSafetyStop("endings", stop, people, now),
    ...(dropped.length > 0 ? [dropDepartures(dropped)] : []),
    ...FAILINGS.flatMap((cause) => {
      const leavers = idsWhere((each) => each.action === "sign_out" && each.cause === cause);
      return leavers.length > 0 ? signOutDepartures(leavers, cause, now) : [];
    }),
    // Due since the old denial, which puts them near the head of the queue.
    ...decisions
      .flatMap((each) => (each.action === "wait" ? each.askAgain : []))
      .map(({ subject, deniedAt, facts }) => makeDue({ issuer: facts.issuer, subject }, deniedAt ?? now)),
  ]);
}

/** Finds lapses, and denials that matter only since an identity was unlinked or a user unblocked. */
async function scan(
  db: Database,
  providers: readonly ProviderSettings[],
  { issuer, lapseAfter }: ProviderSettings,
  watch: Watch,
  now: number,
): Promise<void> {
  const lapsedBy = lapseAfter && watch.since <= now - lapseAfter ? now - lapseAfter : undefined;
  const suspects = await readSuspects(db, issuer, lapsedBy);
  const leavers = suspects.flatMap((each) => (whyUserLeft(each, providers, now) ? each.userId : []));
  const mayBeMore = suspects.length === AT_ONCE && leavers.length > 0;
  await write(db, "leaving.notice", [
    ...(leavers.length > 0 ? [noticeDepartures(leavers, now)] : []),
    ...(mayBeMore ? [] : [noteScanned(issuer, now)]),
  ]);
}

/**
 * Finds the users who have deleted their accounts, which GoToSocial lists as suspended. It never throws.
 * @param bearer An admin's.
 */
export async function noticeDeleted({ db, budget }: Work, bearer: Bearer): Promise<void> {
  try {
    const deleted: AdminAccount[] = [];
    let after: string | undefined;
    do {
      const { accounts, next } = await listAccounts(bearer, after, "suspended");
      deleted.push(...accounts.filter(({ suspended }) => suspended));
      after = next;
    } while (after && budget.fetches > FETCHES_SPARED);
    if (deleted.length > 0) await write(db, "leaving.deleted", noteDeleted(deleted, Date.now()));
  } catch (error) {
    log("warn", "deleted_not_listed", { detail: asFailure(error).message });
  }
}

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
