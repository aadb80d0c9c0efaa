import type { ProviderSettings } from "../config/provider-settings.ts";
import { asFailure } from "../contract/errors.ts";
import type { RefreshReply } from "../contract/profile.ts";
import { log } from "../lib/log.ts";
import { HOUR } from "../lib/time.ts";
import { REFRESH_FETCHES, refresh } from "../oidc/refresh.ts";
import { emailUpdateFor, provenEmailOf } from "../rules/email.ts";
import { statusOf, whyLeft } from "../rules/leaving.ts";
import type { CheckedProfile } from "../rules/profile.ts";
import {
  type CheckState,
  changesFor,
  type Doubt,
  doubtIn,
  type Finding,
  judge,
  needsComparison,
  type RecheckFacts,
  settles,
} from "../rules/recheck.ts";
import { readFacts, type Statement, write } from "../store/database.ts";
import { noticeDepartures } from "../store/departures.ts";
import { recordEvent } from "../store/events.ts";
import { updateRole } from "../store/identities.ts";
import { noteReturn } from "../store/leaving.ts";
import {
  abortIfOvertaken,
  askOthers,
  deleteLeased,
  endLease,
  keepToken,
  type Lease,
  leaseForComparison,
  leaseNextDue,
  noteAnswer,
  updateProvenEmail,
} from "../store/rechecks.ts";
import { jsonObject } from "../store/sql.ts";
import { emailFacts, updateEmail } from "../store/users.ts";
import { sealToken, unsealToken } from "./refresh-tokens.ts";
import type { Work } from "./work.ts";

// Asks the providers about people again, with their refresh tokens. `rules/recheck.ts` decides what a reply means.

/** A re-check's lease, its new token and its result. A changed email address takes one more. */
const QUERIES_EACH = 3;

/** One re-check that has its reply, and is still leased. */
interface Asked {
  provider: ProviderSettings;
  lease: Lease;
  owner: NonNullable<Lease["owner"]>;
  facts: RecheckFacts;
  reply: RefreshReply;
}

/** Asks about those who are due, for as long as the subrequests last. */
export async function recheckDue(work: Work, all: readonly ProviderSettings[]): Promise<void> {
  const { db, budget } = work;
  let providers = all.filter(({ recheck }) => recheck);
  const warm = new Set<ProviderSettings>();
  /** The replies that wait to be compared with someone else's. */
  let doubtful: (Asked & { doubt: Doubt })[] = [];
  let comparison: Lease | undefined;

  for (;;) {
    // A re-check begins only if there is room for a second one to compare it with.
    const fetchesFor = (each: ProviderSettings): number =>
      REFRESH_FETCHES[warm.has(each) ? "warm" : "cold"] + REFRESH_FETCHES.warm;
    const hasQueries = budget.queries > 2 * QUERIES_EACH + doubtful.length;
    const issuers = providers.flatMap((each) => (hasQueries && fetchesFor(each) <= budget.fetches ? each.issuer : []));
    const lease = comparison ?? (issuers.length > 0 ? await leaseNextDue(db, issuers, Date.now()) : undefined);
    const provider = providers.find(({ issuer }) => issuer === lease?.issuer);
    if (!lease || !provider) break;
    comparison = undefined;

    const asked = await ask(work, provider, lease);
    if (!asked) continue;
    warm.add(provider);
    const { reply, facts } = asked;
    const doubt = doubtIn(reply, facts, provider);
    if (doubt) {
      doubtful.push({ ...asked, doubt });
      const hasRoom = budget.fetches >= REFRESH_FETCHES.warm && budget.queries > QUERIES_EACH + doubtful.length;
      if (hasRoom && needsComparison(doubtful.length)) {
        comparison = await leaseForComparison(db, provider.issuer, doubt === "groups", Date.now());
      }
      continue;
    }

    const { result } = await decideAndSave(work, all, asked, false);
    // In an outage, each further try could leave another token in doubt.
    if (reply.kind === "outage") providers = providers.filter((each) => each !== provider);
    if (result !== "confirmed" || reply.kind !== "claims") continue;
    const settled = doubtful.filter((each) => each.provider === provider && settles(reply, each.doubt));
    doubtful = doubtful.filter((each) => !settled.includes(each));
    for (const each of settled) await decideAndSave(work, all, each, true);
  }
  for (const each of doubtful) await decideAndSave(work, all, each, false);
}

/** Nothing if there is nobody to ask about, or no token to ask with. The lease has then ended. */
async function ask({ db, env, budget }: Work, provider: ProviderSettings, lease: Lease): Promise<Asked | undefined> {
  const { subject, owner, check, watch } = lease;
  if (!owner) {
    // The token waits for a new person to answer the sign-in's questions.
    const isAbandoned = (check.confirmedAt ?? 0) < Date.now() - HOUR;
    const postpone = endLease(lease, { dueAt: Date.now() + HOUR, awaitedFor: null });
    await write(db, "recheck.skip", [isAbandoned ? deleteLeased(lease) : postpone]);
    return undefined;
  }
  const token = await unsealToken(env, subject, lease.token);
  if (!token) {
    const unusable = { dueAt: null, excuse: "new_key", unknownSince: Date.now(), awaitedFor: null } as const;
    await write(db, "recheck.skip", [endLease(lease, unusable)]);
    return undefined;
  }

  const facts: RecheckFacts = {
    check,
    tokenExpiresAt: lease.tokenExpiresAt,
    role: owner.role,
    email: owner.email,
    isAdminInGoToSocial: owner.isAdminInGoToSocial,
    isWaiting: owner.isWaiting,
    answeredAt: watch?.answeredAt ?? null,
    userinfoSeenAt: watch?.userinfoSeenAt ?? null,
  };
  const reply = await refresh(
    provider,
    { token, subject },
    async (next) => {
      facts.tokenExpiresAt = next.expiresAt ?? null;
      check.excuse = await keepToken(db, lease, await sealToken(env, subject, next.token), facts.tokenExpiresAt);
    },
    budget,
  );
  return { provider, lease, owner, facts, reply };
}

/** @param isAlone Someone else's reply has settled this reply's doubt. */
async function decideAndSave(
  work: Work,
  all: readonly ProviderSettings[],
  asked: Asked,
  isAlone: boolean,
): Promise<Finding> {
  const { provider, lease, owner, facts, reply } = asked;
  const now = Date.now();
  const finding = judge(reply, facts, provider, { isAlone, now });
  const changes = changesFor(finding, facts, provider.recheck ?? 0, now);
  if (finding.result !== "confirmed") {
    const level = finding.result === "unknown" ? "warn" : "info";
    log(level, "recheck", {
      outcome: finding.result,
      provider: provider.id,
      user: owner.userId,
      detail: finding.words,
    });
  }
  try {
    await write(work.db, "recheck.save", [
      abortIfOvertaken(lease),
      ...(finding.result === "confirmed" ? await followEmail(work, asked, finding.profile) : []),
      endLease(lease, changes),
      ...effectsOf(finding, asked, now),
      ...(hasLeft(asked, changes, all, now) ? [noticeDepartures([owner.userId], now)] : []),
    ]);
  } catch (error) {
    if (asFailure(error).reason !== "facts_changed") throw error;
    // The reply is older than what has been stored since. If the check is still due, it is made again.
    await write(work.db, "recheck.skip", [endLease(lease)]);
  }
  return finding;
}

function effectsOf(finding: Finding, { lease, owner, facts, reply }: Asked, now: number): Statement[] {
  const event = { userId: owner.userId, issuer: lease.issuer, subject: lease.subject };
  if (finding.result === "unknown") {
    return finding.endedBy ? [recordEvent({ ...event, kind: "recheck_ended", detail: finding.words })] : [];
  }
  const answer = noteAnswer(lease.issuer, reply.kind === "claims" && reply.userinfo === "person", now);
  if (finding.result === "denied") {
    const denied = recordEvent({ ...event, kind: "recheck_denied", detail: finding.words });
    return facts.check.denial ? [answer] : [answer, denied, askOthers(lease, now)];
  }
  const { profile, followsRole } = finding;
  const roleChanged = recordEvent({ ...event, kind: "role_changed", detail: profile.role });
  return [
    answer,
    noteReturn(owner.userId),
    ...(followsRole ? [updateRole(lease, profile, now)] : []),
    ...(followsRole && profile.role !== owner.role ? [roleChanged] : []),
  ];
}

/** By all of the user's identities, with this one as it is about to be stored. */
function hasLeft(
  { lease, owner }: Asked,
  changes: Partial<CheckState>,
  providers: readonly ProviderSettings[],
  now: number,
): boolean {
  const statuses = owner.identities.map(({ subject, facts }) => {
    const isThis = facts.issuer === lease.issuer && subject === lease.subject;
    return statusOf(isThis ? { ...facts, ...changes, hasToken: changes.dueAt !== null } : facts, providers, now);
  });
  return !owner.isBlocked && whyLeft(statuses) !== undefined;
}

/** Fresh claims change an email address by the same rule as a sign-in. */
async function followEmail({ db }: Work, { lease, owner }: Asked, profile: CheckedProfile): Promise<Statement[]> {
  const address = provenEmailOf(profile);
  if (!address) return [];
  const proven = address === owner.provenEmail ? [] : [updateProvenEmail(lease, address)];
  if (owner.isBlocked || (address === owner.email && owner.emailProven)) return proven;

  const { facts, unchanged } = await readFacts(db, "recheck.email", jsonObject(await emailFacts(lease, address)));
  const user = facts.users.find(({ id }) => id === owner.userId);
  const update = user && emailUpdateFor(user, lease, profile, facts);
  return update ? [unchanged, updateEmail(owner.userId, update), ...proven] : proven;
}
