import { type SQL, sql } from "drizzle-orm";
import { listOf } from "../../db/statements.ts";
import { unescaped } from "../../lib/text.ts";
import { usernameFrom } from "../../rules/username.ts";
import { searchKey } from "../directory.ts";

/** What someone may have meant by what they typed or pasted. */
export interface Terms {
  /** A username or an address, or part of one. Empty when there is nothing to look for. */
  part: string;
  /** The username that it stands for, as a handle or as a provider's spelling of a name. */
  name: string | null;
  /** Subjects, request ids and users' ids, which match only whole. */
  keys: SQL;
  /** Its form shows that it is no part of anything. */
  isWhole: boolean;
}

/** Longer than any subject, as a page prints it. */
const LONGEST = 2000;

const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i;
/** `@name`, `@name@host`, or the URL of a profile. */
const HANDLE = /(?:^|\/)@(\w+)(@\S+)?$/;
const ADDRESS = /(?<![^\s<(:"])([^\s<(:"@]+)@[\p{L}\d-]+(\.[\p{L}\d-]+)+(:\d+)?/u;

/** `name@host` is a handle at the instance's own host, and anywhere else only an address. */
export function termsOf(typed: string, host: string): Terms {
  const text = typed.slice(0, LONGEST).trim();
  // Text copied from a chat or a mail often has unseen marks around it.
  const plain = text.replace(/\p{Cf}/gu, "");
  const id = UUID.exec(plain)?.[0].toLowerCase();
  const handle = HANDLE.exec(plain)?.[1];
  const [address, localPart = ""] = ADDRESS.exec(plain) ?? [];
  const part = searchKey(handle ?? address ?? plain);
  const name = part.endsWith(`@${host}`) ? localPart : address ? "" : (handle ?? plain);
  return {
    part,
    name: usernameFrom(name) ?? null,
    keys: listOf([typed.slice(0, LONGEST), text, unescaped(text), id ?? text]),
    isWhole: Boolean(id ?? handle ?? address),
  };
}

/** The ids of the users who have just that username, address, subject or id, all through indexes. */
export function usersCalled({ part, name, keys }: Terms): SQL {
  // Stepping through the few issuers spares every identity an index on its subject.
  return sql`(
    with recursive issuers(issuer) as (select min(issuer) from identities
      union all select (select min(issuer) from identities where issuer > issuers.issuer) from issuers where issuer is not null)
    select user_id from identities where issuer in issuers and subject in ${keys}
    union select user_id from accounts where username = ${name}
    union select id from users where id in ${keys} or email = ${part} or origin_email_folded = ${part})`;
}

/** The address has the part in it, or the name: greta.novak@ for "Greta Novak". Not LIKE: D1 limits it to 50 bytes. */
export function inAddress({ part, name }: Terms, address: SQL): SQL {
  return sql`(instr(${address}, ${part}) or instr(${name}, '_') and instr(replace(${address}, '.', '_'), ${name}))`;
}

/** The user is called so, or has it in their username or either address. */
export function resembles(terms: Terms, userId: SQL): SQL {
  return sql`(${userId} in ${usersCalled(terms)} or exists (
    select 1 from users left join accounts on accounts.user_id = users.id where users.id = ${userId}
      and (instr(username, ${terms.name}) or ${inAddress(terms, sql`users.email`)} or ${inAddress(terms, sql`origin_email_folded`)})))`;
}
