import { type SQL, sql } from "drizzle-orm";
import type { Loss, RoleState } from "../../contract/roles.ts";
import type { Role } from "../../contract/vocabulary.ts";
import { listOf } from "../../db/statements.ts";
import { HOUR } from "../../lib/time.ts";
import { applyBrake, windowStart } from "../leaving/brake.ts";
import type { Candidate } from "./candidates.ts";
import { WORDS, type Word } from "./rule.ts";

// GoToSocial reads a role only when it creates an account. This decides what its command line is to be told since.

/** A command that has had no effect by then is due again. */
const RESTART_WITHIN = HOUR;

const HELD: Partial<Record<Word, RoleState>> = {
  was_admin: "settings_changed",
  outdated: "settings_changed",
  no_provider: "settings_changed",
  no_groups: "no_groups_claim",
};

export interface Planned extends Candidate {
  /** The one that it should have, or would but for a hold. */
  role: Role;
  state: RoleState;
  loss?: Loss;
}

/**
 * What is to be done for each account, and the statements that keep the brake's count. Only with `trustsApplied` does
 * a promotion that GoToSocial has yet to report let the last admin go.
 */
export function planRoles(candidates: Candidate[], trustsApplied: boolean): { plan: Planned[]; keep: SQL[] } {
  const plan = candidates.map(planOne);
  const admins = plan.filter((each) => storedRole(each) === "admin");
  const demoted = admins.filter(({ state, role }) => state === "due" && role === "user");

  // What the operator has caused is never braked.
  const unattended = demoted.filter(({ loss, isReleased }) => (!loss || loss === "lapsed") && !isReleased);
  const recent = plan.filter((each) => each.isRecent && each.role === "user" && !admins.includes(each)).length;
  const { isHeld, keep } = applyBrake("demotions", { due: unattended.length, recent, among: admins.length + recent });
  if (isHeld) for (const each of unattended) each.state = "brake";

  const stays = (each: Planned): boolean =>
    each.state !== "due" && !each.closure && (trustsApplied || each.originRole === "admin");
  if (!admins.some(stays)) {
    // The one who can best act as an admin stays.
    const rank = ({ closure, loss, heardAt }: Planned): number => (closure ? -2 : loss ? -1 : (heardAt ?? 0));
    const [last] = demoted.filter(({ state }) => state === "due").sort((a, b) => rank(b) - rank(a));
    if (last) last.state = "last_admin";
  }

  const names = (some: Planned[]): SQL => listOf(some.map(({ username }) => username));
  keep.push(
    sql`delete from demotions where username not in ${names(admins.filter(({ role }) => role === "user"))}
      and (applied_at is null or applied_at <= ${windowStart("demotions")})`,
    sql`replace into demotions (username, noticed_at)
      select value, ${Date.now()} from ${names(unattended.filter(({ noticedAt }) => noticedAt === null))}`,
  );
  return { plan, keep };
}

/** In GoToSocial's database, as far as is known. */
function storedRole({ appliedRole, originRole }: Candidate): Role | null {
  return appliedRole ?? originRole;
}

function planOne(candidate: Candidate): Planned {
  const { status, heardAt, wasUnlinked, originRole, appliedRole, appliedAt, noticedAt } = candidate;
  const word = WORDS.find((each) => candidate.words?.split(",").includes(each));
  const loss = lossOf(candidate, word);
  const stored = storedRole(candidate);
  const role = !loss && (word === "admin" || (word === "was_admin" && stored !== "admin")) ? "admin" : "user";
  const as = (state: RoleState): Planned => ({ ...candidate, role, loss, state });

  if (role === (stored ?? "user")) {
    if (!appliedRole) return as("agreed");
    return as(role !== originRole && Date.now() - (appliedAt ?? 0) > RESTART_WITHIN ? "due" : "restart_due");
  }
  if (loss) return as("due");
  if (!heardAt && !wasUnlinked) return as("unmanaged");
  if (status !== "confirmed") return as("unconfirmed");
  if (role === "admin" && !candidate.hasBasis) return as("settings_changed");
  const isOverruled = role === "user" && noticedAt === 0;
  return as((!isOverruled && word && HELD[word]) || "due");
}

function lossOf({ status, blockedAt, wasUnlinked }: Candidate, word: Word | undefined): Loss | undefined {
  if (status === "erased") return "erased";
  if (status === "vacated") return "unlinked";
  if (blockedAt) return "blocked";
  if (word === "lapsed") return word;
  return !word && wasUnlinked ? "unlinked" : undefined;
}

/** Lets the demotion go ahead that a doubt holds. It lasts until that is applied, or the person is an admin again. */
export function overrule(username: string): SQL {
  return sql`replace into demotions (username, noticed_at) values (${username}, 0)`;
}
