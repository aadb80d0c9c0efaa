import { type SQL, sql } from "drizzle-orm";
import { accountState } from "../account.ts";
import { isErasedEmail } from "../erasures.ts";
import { given, isThisIdentity } from "./given.ts";

// The statements that bring D1 up to date with what a provider now says.

const address = given("address");

/** An identity's role is refreshed even when it is refused: an admin who left every group is one no more. */
export const refreshRole: SQL = sql`
  insert into events (at, kind, user_id, issuer, subject, detail, request_id)
  select ${given("now")}, 'role_changed', user_id, issuer, subject, ${given("role")}, ${given("requestId")}
  from identities where ${isThisIdentity} and role != ${given("role")}`;

/** Assignments for a row in `identities`, which go with `refreshRole`. */
export const roleColumns: SQL = sql`role = ${given("role")}, role_basis = ${given("roleBasis")},
  groups_seen = ${given("groupsSeen")}, heard_at = ${given("now")}`;

export const provenAddress: SQL = sql`iif(${given("proven")}, ${address}, null)`;

/**
 * Of a row in `users`: its address gives way to the one just heard. That must be proven and nobody else's, here or in
 * GoToSocial. An address that only another of the user's identities proves stays, or it would flip between them.
 */
export function movesAddress(user: SQL): SQL {
  return sql`(${given("proven")} and ${user}.email != ${address}
    and (select coalesce(max(${isThisIdentity}), true) from identities where user_id = ${user}.id and proven_email = ${user}.email)
    and not exists (
      select 1 from users other where other.id != ${user}.id and (other.email = ${address} or other.origin_email_folded = ${address}))
    and not ${isErasedEmail(given("addressHash"))})`;
}

/** Of a row in `users`: GoToSocial has not been asked to make an account with their address. */
export const isUnsent: SQL = sql`(
  select ${accountState} in ('nameless', 'reserved') from (select 1) left join accounts on accounts.user_id = users.id)`;

/** It reads the identity's last proven address, so it runs before that is refreshed. */
export function followEmail(whose: SQL): SQL {
  // An address that has no account yet must not be handed off after its owner has left it.
  return sql`
    update users set email = ${address}, email_proven = true, email_fell_back_at = null,
      origin_email = iif(${isUnsent}, ${given("addressAsSent")}, origin_email),
      origin_email_folded = iif(${isUnsent}, ${address}, origin_email_folded)
    where ${whose} and (${movesAddress(sql`users`)} or (${given("proven")} and email = ${address} and not email_proven))`;
}
