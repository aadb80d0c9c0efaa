import { type SQL, sql } from "drizzle-orm";
import type { ImportRow } from "../contract/import.ts";
import { type AccountStatus, OWN_PREFIX, type Role } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import { type AccountState, accountState, isSure } from "../users/account.ts";
import { identityErasure } from "../users/erasures.ts";

/** A user who has a row's name, address, external id or identity. */
export interface Holder {
  id: string;
  /** Null for a provisional user, whose name is at most a reservation. */
  username: string | null;
  reservation: string | null;
  state: AccountState;
  externalId: string;
  email: string;
  emailProven: 0 | 1;
  originEmail: string;
  /** Null too if a role has been applied since. */
  reportedRole: Role | null;
  hasSignedIn: 0 | 1;
  hasIdentity: 0 | 1;
  /** The issuers at which they have proven the row's address. Null for the row's own user. */
  provenAt: string[] | null;
}

/** All that D1 knows that bears on one row. */
export interface Survey {
  /** Null unless GoToSocial is known to hold the name. */
  status: AccountStatus | null;
  /** The row's `external_id` is a provider's subject that is nobody's identity, and was not unlinked or erased. */
  mayLink: 0 | 1;
  holders: Holder[];
}

/** A query for one value: a `Survey` for each row, as JSON. It is one value so that a batch can tell if it changed. */
export async function surveyOf(rows: ImportRow[], issuer: string | null): Promise<SQL<string>> {
  const keys = await Promise.all(
    rows.map(async ({ username, email, external_id: subject }) => [
      username,
      email && foldEmail(email),
      subject,
      issuer && subject && !subject.startsWith(OWN_PREFIX) ? (await identityErasure(issuer, subject)).hash : null,
    ]),
  );
  return sql`(
    with given(name, address, sub, sub_hash) as (
      select value ->> 0, value ->> 1, value ->> 2, value ->> 3 from json_each(${JSON.stringify(keys)}))
    select json_group_array(json_object(
      'status', iif(named.${isSure}, named.status, null),
      'mayLink', sub_hash is not null and known.user_id is null
        and not exists (select 1 from unlinked_identities where issuer = ${issuer} and subject = sub)
        and not exists (select 1 from erasures where issuer = ${issuer} and hash = sub_hash),
      'holders', json((
        select json_group_array(json_object(
          'id', id,
          'username', iif(${isSure}, username, null),
          'reservation', iif(${isSure}, null, username),
          'state', ${accountState},
          'externalId', subject,
          'email', email,
          'emailProven', email_proven,
          'originEmail', origin_email,
          'reportedRole', iif(applied_at > reported_at, null, reported_role),
          'hasSignedIn', status is 'confirmed' or exists (select 1 from identities where user_id = id and last_sign_in_at),
          'provenAt', json(iif(id is named.user_id, null,
            (select json_group_array(issuer) from identities where user_id = id and proven_email = address))),
          'hasIdentity', id is known.user_id))
        from users left join accounts on user_id = id
        where id in (named.user_id, known.user_id) or subject = sub or email = address or origin_email_folded = address))))
    from given
    left join accounts named on named.username = name
    left join identities known on known.issuer = ${issuer} and known.subject = sub and sub_hash is not null)`;
}
