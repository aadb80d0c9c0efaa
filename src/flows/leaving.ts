import type { ProviderSettings } from "../config/provider-settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { AdminAccount } from "../contract/reconcile.ts";
import { FAILINGS } from "../contract/vocabulary.ts";
import { type Bearer, listAccounts } from "../gotosocial/api.ts";
import { log } from "../lib/log.ts";
import {
  allowListsOf,
  countInGoodStanding,
  decideSignOuts,
  hasRechecks,
  isScanDue,
  scheduleOf,
  type Watch,
  whyUserLeft,
} from "../rules/leaving.ts";
import { NEVER_ON, type SafetyStop } from "../rules/safety-stop.ts";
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
import { makeDue } from "../store/rechecks.ts";
import { keepSafetyStop } from "../store/safety-stop.ts";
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
