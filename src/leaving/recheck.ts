import { sql } from "drizzle-orm";
import * as v from "valibot";
import type { Work } from "../acting/work.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Profile } from "../contract/profile.ts";
import { transact } from "../db/database.ts";
import type { Statement } from "../db/statements.ts";
import { log } from "../lib/log.ts";
import { MINUTE } from "../lib/time.ts";
import { REFRESH_SUBREQUESTS, refresh } from "../oidc/refresh.ts";
import { assess } from "../users/admission/applicant.ts";
import { heardFrom } from "../users/admission/given.ts";
import {
  Check,
  callWitness,
  closeCheck,
  dropIfUnclaimed,
  keepToken,
  leaseCheck,
  takeClaims,
  takeRole,
  uncover,
} from "../users/leaving/checks.ts";
import { noticeDepartures } from "../users/leaving/departures.ts";
import { sealToken, unsealToken } from "./refresh-tokens.ts";

/** When nothing could be learned. */
const AGAIN_AFTER = 30 * MINUTE;

/** Its lease, the new token, and the result. The result shares a batch with the next lease. */
const D1_SUBREQUESTS = 3;

/** Asks the providers about those who are due, for as long as the subrequests last. */
export async function recheckDue(work: Work, all: readonly ProviderSettings[]): Promise<void> {
  const asked = new Set<ProviderSettings>();
  const costOf = (each: ProviderSettings): number => REFRESH_SUBREQUESTS[asked.has(each) ? "warm" : "cold"];
  let providers = all.filter(({ recheck }) => recheck);
  let result: Statement[] = [];
  for (;;) {
    providers = providers.filter((each) => costOf(each) + D1_SUBREQUESTS <= work.budget.left);
    const lease = providers.length > 0 ? [leaseCheck(providers)] : [];
    const [check] = await transact(work.db, [...result, ...lease]);
    const provider = v.is(Check, check) && providers.find(({ issuer }) => issuer === check.issuer);
    if (!provider) return;

    work.budget.left -= costOf(provider);
    const { statements, isDown, wasAsked } = await recheck(work, provider, check);
    if (wasAsked) asked.add(provider);
    // Each further try would leave another token in doubt.
    if (isDown) providers = providers.filter((each) => each !== provider);
    result = [...statements, noticeDepartures(all, sql`user_id = ${check.userId}`)];
  }
}

interface Result {
  statements: Statement[];
  wasAsked?: boolean;
  isDown?: boolean;
}

async function recheck({ db, env }: Work, provider: ProviderSettings, check: Check): Promise<Result> {
  const { subject, userId, failing, tokenExpiresAt } = check;
  const every = provider.recheck ?? 0;
  if (!userId) return { statements: dropIfUnclaimed(check) };
  const token = await unsealToken(env, subject, check.token);
  if (!token) return { statements: [closeCheck(check, 0, uncover("new_key"))] };

  const answer = await refresh(provider, { token, subject }, async (next) => {
    await transact(db, [keepToken(check, await sealToken(env, subject, next.token), next.expiresAt)], {
      repeatable: true,
    });
  });
  if (answer.outcome === "claims")
    return { statements: await judgeClaims(provider, check, answer.profile), wasAsked: true };
  if (answer.outcome === "unknown") {
    const statements = [unknown(provider, check, answer.detail, answer.cutOff ? sql`, excuse = 'cut_off'` : sql``)];
    return { statements, wasAsked: true, isDown: answer.cutOff };
  }
  const excuse = !failing && (check.excuse ?? ((tokenExpiresAt ?? Infinity) <= Date.now() && "expired"));
  log("info", "recheck", { outcome: excuse || "refused", provider: provider.id, user: userId });
  return {
    statements: [closeCheck(check, every, excuse ? uncover(excuse) : sql`failing = 'refused'`)],
    wasAsked: true,
  };
}

function unknown(provider: ProviderSettings, check: Check, problem: string, more = sql``): Statement {
  log("warn", "recheck", { outcome: "unknown", provider: provider.id, user: check.userId, detail: problem });
  return closeCheck(
    check,
    Math.min(provider.recheck ?? 0, AGAIN_AFTER),
    sql`problem = ${problem.slice(0, 300)} ${more}`,
  );
}

async function judgeClaims(provider: ProviderSettings, check: Check, profile: Profile): Promise<Statement[]> {
  const now = Date.now();
  const { grouplessSince, groupsSeenAt } = check;
  // Many providers omit an empty list. That is told from a claim that has vanished by others still having one since.
  const isAbsent = !profile.groups && !profile.groupsFault;
  const groups = profile.groups ?? (isAbsent && (groupsSeenAt ?? 0) > (grouplessSince ?? now) ? [] : undefined);
  const groupsMatter = provider.allowedGroups.length > 0 || (check.role === "admin" && provider.adminGroups.length > 0);
  const groupless = sql`groupless_since = ${isAbsent && groupsMatter ? (grouplessSince ?? now) : null}`;
  const witness = isAbsent && groupsMatter && !grouplessSince ? [callWitness(check)] : [];
  if (!groups && provider.allowedGroups.length > 0) {
    const problem = profile.groupsFault ?? "The provider sent no groups claim, for them or anyone since.";
    return [unknown(provider, check, problem, sql`, ${groupless}`), ...witness];
  }

  const applicant = assess({ ...profile, groups }, provider);
  const heard = await heardFrom({ attemptKey: "", requestId: crypto.randomUUID(), provider, applicant });
  const pause = Math.min(provider.recheck ?? 0, witness.length > 0 ? AGAIN_AFTER : Infinity);
  return [
    ...takeClaims(heard),
    ...(groups || applicant.role === "admin" || !groupsMatter ? takeRole(heard) : []),
    closeCheck(check, pause, groupless),
    ...witness,
    ...(profile.groups ? [sql`update watches set groups_seen_at = ${now} where issuer = ${check.issuer}`] : []),
  ];
}
