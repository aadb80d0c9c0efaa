import { type SQL, sql } from "drizzle-orm";
import { foldEmail } from "../../lib/text.ts";
import { adopt, dropProvisional } from "../account.ts";
import { isErasedEmail } from "../erasures.ts";
import { newExternalId } from "../hand-offs.ts";
import { barOn, ownerNamed } from "../passwords.ts";
import { isUnsent } from "./refresh.ts";

/** An account whose password, and second factor, the person has just given. All of it is GoToSocial's word. */
export interface Proof {
  username: string;
  address: string;
  addressHash: string;
}

/**
 * Leaves the account as a fresh import would: with a user whose hand-off carries its address. That links nobody, so it
 * does no harm if the sign-in is then refused or cut off.
 */
export function importProven({ username, address, addressHash }: Proof): SQL[] {
  const [id, folded, owner] = [crypto.randomUUID(), foldEmail(address), ownerNamed(username)];
  const squatter = sql`(select id from users where origin_email_folded = ${folded} and blocked_at is null and ${isUnsent})`;
  return [
    ...dropProvisional({ id: squatter, username: null }),
    sql`update or ignore users set origin_email = ${address}, origin_email_folded = ${folded} where id = ${owner}`,
    sql`insert into users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch)
      select ${id}, ${newExternalId()}, ${folded}, false, ${address}, ${folded}, ${Date.now()}, 0
      where ${owner} is null and ${barOn(username)} is null and not ${isErasedEmail(addressHash)} on conflict do nothing`,
    adopt(id, username),
  ];
}
