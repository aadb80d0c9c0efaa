import { sql } from "drizzle-orm";
import * as v from "valibot";
import type { ProviderSettings } from "../../config/provider-settings.ts";
import { ACCOUNT_STATUSES, DISABLED_REASONS, ROLES } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { isSure } from "../account.ts";
import { releasedAt, windowStart } from "../leaving/brake.ts";
import { withChecks } from "../leaving/coverage.ts";
import { heardAt, wordIn } from "./rule.ts";

const number = v.nullable(v.number());
const text = v.nullable(v.string());
const role = v.nullable(v.picklist(ROLES));

/** An account that is, was lately or may be an admin's, here or in GoToSocial. */
const Candidate = v.object({
  username: v.string(),
  status: v.picklist(ACCOUNT_STATUSES),
  userId: text,
  externalId: text,
  originEmail: text,
  blockedAt: number,
  originRole: role,
  closure: v.nullable(v.picklist(DISABLED_REASONS)),
  appliedRole: role,
  appliedAt: number,
  /** Those of its identities, with commas between. */
  words: text,
  heardAt: number,
  wasUnlinked: number,
  /** It is known under which settings a provider called them an admin. The first release did not keep that. */
  hasBasis: number,
  /** Of a demotion that has yet to be applied. */
  noticedAt: number,
  /** The brake does not count that one. */
  isReleased: number,
  /** The brake counts a demotion that has been applied. */
  isRecent: number,
});

export type Candidate = v.InferOutput<typeof Candidate>;

/** Each source has an index, so a poll reads no more on a large instance than on a small one. */
export async function findCandidates(db: Database, providers: readonly ProviderSettings[]): Promise<Candidate[]> {
  const own = sql`from ${withChecks} where user_id = users.id`;
  const isReleased = sql`noticed_at <= ${releasedAt("demotions")}`;
  const isRecent = sql`demotions.applied_at > ${windowStart("demotions")} and not ${isReleased}`;
  const rows = await transact(db, [
    sql`select username, status, id as userId, subject as externalId, origin_email as originEmail, blocked_at as blockedAt,
        reported_role as originRole, reported_closure as closure, applied_role as appliedRole, accounts.applied_at as appliedAt,
        (select group_concat(${wordIn(providers)}) ${own}) as words, (select max(${heardAt}) ${own}) as heardAt,
        iif(exists (select 1 ${own} and ${heardAt}), false, exists (
          select 1 from events where user_id = users.id and kind = 'identity_removed'
          union all select 1 from unlinked_identities where user_id = users.id)) as wasUnlinked,
        exists (select 1 ${own} and role = 'admin' and role_basis is not null) as hasBasis,
        iif(demotions.applied_at, null, noticed_at) as noticedAt,
        demotions.applied_at is null and ${isReleased} as isReleased, ${isRecent} as isRecent
      from accounts left join users on id = user_id left join demotions using (username)
      where ${isSure} and username in (
        select username from accounts where reported_role = 'admin'
        union all select username from accounts where applied_role is not null
        union all select username from demotions
        union all select username from accounts where user_id in (
          select user_id from identities where role = 'admin' union all select id from users where origin_role = 'admin'))
      order by username`,
  ]);
  return v.parse(v.array(Candidate), rows);
}
