import { type SQL, sql } from "drizzle-orm";
import { LIMITS } from "../contract/limits.ts";
import { type Database, select } from "../db/database.ts";
import { listOf, type Term } from "../db/statements.ts";

/** How a user without an account gets a name. `reserved` names count as taken. */
export type Naming =
  { mode: "first_free" | "exact"; name: string; reserved: string[] } | { mode: "ask" } | { mode: "invalid" };

export function isTaken(name: Term, reserved: Term<string[]>): SQL {
  return sql`(exists (select 1 from accounts taken where taken.username = ${name}) or ${name} in ${listOf(reserved)})`;
}

/** GoToSocial has the name, for someone who is not known here yet. */
export function isHeld(name: Term): SQL {
  return sql`exists (select 1 from accounts held where held.username = ${name} and held.user_id is null and held.status != 'erased')`;
}

/** `name` with `number` at its end, cut so that the number fits. */
function numbered(name: Term, number: SQL): SQL {
  return sql`(substr(${name}, 1, ${sql.raw(String(LIMITS.usernameLength))} - length(${number})) || ${number})`;
}

function cursorOf(name: Term): SQL {
  return sql`coalesce((select next from name_cursors where name = ${name}), 1)`;
}

/** The walk starts at the name's cursor, so the 10,001st john costs no more than the second. */
function firstFreeNumber(name: Term, reserved: Term<string[]>): SQL {
  return sql`(
    with recursive walk(n) as (
      select ${cursorOf(name)}
      union all
      select n + 1 from walk where ${isTaken(numbered(name, sql`n`), reserved)}
    ) select max(n) from walk)`;
}

/** nameless -> reserved: `name` if it is free, or else its first free numbered form. */
export function reserveName(userId: SQL, name: Term, reserved: Term<string[]>): SQL[] {
  const nameless = sql`from users where id = ${userId} and not exists (select 1 from accounts where user_id = users.id)`;
  const taken = isTaken(name, reserved);
  return [
    sql`insert into name_cursors (name, next) select ${name}, ${firstFreeNumber(name, reserved)} ${nameless} and ${taken}
      on conflict (name) do update set next = excluded.next`,
    sql`insert into accounts (username, user_id, status)
      select iif(${taken}, ${numbered(name, cursorOf(name))}, ${name}), id, 'reserved' ${nameless}`,
  ];
}

/** A name to suggest. Nothing is reserved. */
export async function firstFreeName(db: Database, name: string, reserved: string[]): Promise<string> {
  const free = sql<string>`iif(${isTaken(name, reserved)}, ${numbered(name, sql`number`)}, ${name})`;
  const [row] = await select(db, { free }, sql`from (select ${firstFreeNumber(name, reserved)} as number)`);
  return row?.free ?? name;
}

/** The statement that lets `freed` names be given out again. Rewinding for a name that stays taken does no harm. */
export function rewindCursors(freed: string[]): SQL {
  return sql`insert into name_cursors (name, next) select name, reading.value ->> 'number'
    from json_each(${JSON.stringify(freed.flatMap(readingsOf))}) reading
    join name_cursors on name between reading.value ->> 'first' and reading.value ->> 'last' where true
    on conflict (name) do update set next = min(next, excluded.next)`;
}

/** john12 is john's twelfth and john1's second. At full length, any name that starts so may have been cut to it. */
function readingsOf(username: string): { first: string; last: string; number: number }[] {
  return [...username.matchAll(/[1-9](?=\d{0,8}$)/g)].map(({ index }) => {
    const stem = username.slice(0, index);
    return {
      first: stem,
      last: username.length === LIMITS.usernameLength ? `${stem}~` : stem,
      number: Number(username.slice(index)),
    };
  });
}
