import { type SQL, sql } from "drizzle-orm";
import { type Database, insertFrom, listOf, run, type Statement } from "../db/database.ts";
import { accounts, nameCursors } from "../db/schema.ts";
import { MAX_LENGTH } from "./username.ts";

/** How a user without an account gets a name. `reserved` names count as taken. */
export type Naming =
  { mode: "first_free" | "exact"; name: string; reserved: string[] } | { mode: "ask" } | { mode: "invalid" };

export function isTaken(name: SQL | string, reserved: string[]): SQL {
  const inUse = sql`exists (select 1 from accounts taken where taken.username = ${name})`;
  return reserved.length === 0 ? inUse : sql`(${inUse} or ${name} in ${listOf(reserved)})`;
}

/** `name` with `number` at its end, cut so that the number fits. */
function numbered(name: string, number: SQL): SQL {
  return sql`(substr(${name}, 1, ${sql.raw(String(MAX_LENGTH))} - length(${number})) || ${number})`;
}

function cursorOf(name: string): SQL {
  return sql`coalesce((select next from name_cursors where name = ${name}), 1)`;
}

/** The walk starts at the name's cursor, so the 10,001st john costs no more than the second. */
function firstFreeNumber(name: string, reserved: string[]): SQL {
  return sql`(
    with recursive walk(n) as (
      select ${cursorOf(name)}
      union all
      select n + 1 from walk where ${isTaken(numbered(name, sql`n`), reserved)}
    ) select max(n) from walk)`;
}

/** Statements that reserve a name for the user `userId`, unless that is null or they have one. */
export function reserveName(db: Database, userId: SQL, naming: Naming): Statement[] {
  if (naming.mode === "ask" || naming.mode === "invalid") return [];
  const { name, reserved } = naming;
  const nameless = sql`from users where id = ${userId} and not exists (select 1 from accounts where user_id = users.id)`;
  const reserve = (username: SQL | string): Statement =>
    insertFrom(db, accounts, { username, userId: sql`users.id`, status: "reserved" }, nameless);
  if (naming.mode === "exact") return [reserve(name)];

  const taken = isTaken(name, reserved);
  return [
    insertFrom(
      db,
      nameCursors,
      { name, next: firstFreeNumber(name, reserved) },
      sql`${nameless} and ${taken}`,
    ).onConflictDoUpdate({
      target: nameCursors.name,
      set: { next: sql`excluded.next` },
    }),
    reserve(sql`iif(${taken}, ${numbered(name, cursorOf(name))}, ${name})`),
  ];
}

/** A name to suggest. Nothing is reserved. */
export async function firstFreeName(db: Database, name: string, reserved: string[]): Promise<string> {
  const free = sql<string>`iif(${isTaken(name, reserved)}, ${numbered(name, sql`number`)}, ${name})`;
  const [row] = await run(db.select({ free }).from(sql`(select ${firstFreeNumber(name, reserved)} as number)`));
  return row?.free ?? name;
}

/** The statement that lets `freed` names be given out again. Rewinding for a name that stays taken does no harm. */
export function rewindCursors(db: Database, freed: string[]): Statement {
  return insertFrom(
    db,
    nameCursors,
    { name: sql`name`, next: sql`reading.value ->> 'number'` },
    sql`from json_each(${JSON.stringify(freed.flatMap(readingsOf))}) reading
        join name_cursors on name between reading.value ->> 'first' and reading.value ->> 'last' where true`,
  ).onConflictDoUpdate({ target: nameCursors.name, set: { next: sql`min(next, excluded.next)` } });
}

/** john12 is john's twelfth and john1's second. At full length, any name that starts so may have been cut to it. */
function readingsOf(username: string): { first: string; last: string; number: number }[] {
  return [...username.matchAll(/[1-9](?=\d{0,8}$)/g)].map(({ index }) => {
    const stem = username.slice(0, index);
    return {
      first: stem,
      last: username.length === MAX_LENGTH ? `${stem}~` : stem,
      number: Number(username.slice(index)),
    };
  });
}
