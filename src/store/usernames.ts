import { eq, type SQL, sql } from "drizzle-orm";
import { LIMITS } from "../contract/limits.ts";
import { type Database, read, type Statement } from "./database.ts";
import { accounts, nameCursors } from "./schema.ts";
import { anyRow, insertIf, listOf, NO_TABLE } from "./sql.ts";

// The search for a free name runs inside the batch that takes it, so twenty Johns at once never conflict.

/** Gives a nameless user `name` if it is free, or else its first free numbered form. `reserved` names count as taken. */
export function reserveUsername(userId: string, name: string, reserved: string[]): Statement[] {
  const taken = isTaken(name, reserved);
  const username = sql`iif(${taken}, ${numbered(name, cursorOf(name))}, ${name})`;
  return [
    (orm) =>
      insertIf(orm, nameCursors, { name, next: firstFreeNumber(name, reserved) }, taken).onConflictDoUpdate({
        target: nameCursors.name,
        set: { next: sql`excluded.next` },
      }),
    (orm) => orm.insert(accounts).values({ username, userId, status: "reserved" }),
  ];
}

/** A name to suggest. Nothing is reserved. */
export async function firstFreeName(db: Database, name: string, reserved: string[]): Promise<string> {
  const fields = { isTaken: isTaken(name, reserved), next: numbered(name, firstFreeNumber(name, reserved)) };
  const [row] = await read(db, "usernames.suggest", (orm) => orm.select(fields).from(NO_TABLE));
  return row?.isTaken ? row.next : name;
}

/** Lets `freed` names be given out again. Rewinding for a name that stays taken does no harm. */
export function rewindCursors(freed: string[]): Statement[] {
  const readings = freed.flatMap(readingsOf);
  if (readings.length === 0) return [];
  const rewound = sql`select name, reading.value ->> 'number' from json_each(${JSON.stringify(readings)}) reading
    join ${nameCursors} on name between reading.value ->> 'first' and reading.value ->> 'last' where true`;
  const set = { next: sql`min(next, excluded.next)` };
  return [(orm) => orm.insert(nameCursors).select(rewound).onConflictDoUpdate({ target: nameCursors.name, set })];
}

/** john12 is john's twelfth and john1's second. At full length, any name that starts so may have been cut to it. */
function readingsOf(username: string): { first: string; last: string; number: number }[] {
  return [...username.matchAll(/[1-9](?=\d{0,8}$)/g)].map(({ index }) => {
    const stem = username.slice(0, index);
    const last = username.length === LIMITS.usernameLength ? `${stem}~` : stem;
    return { first: stem, last, number: Number(username.slice(index)) };
  });
}

function isTaken(name: string | SQL, reserved: string[]): SQL {
  return sql`(${anyRow(accounts, eq(accounts.username, name))} or ${name} in ${listOf(reserved)})`;
}

/** `name` with `number` at its end, cut so that the number fits. */
function numbered(name: string, number: SQL): SQL<string> {
  return sql`(substr(${name}, 1, ${LIMITS.usernameLength} - length(${number})) || ${number})`;
}

function cursorOf(name: string): SQL {
  return sql`coalesce((select next from ${nameCursors} where name = ${name}), 1)`;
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
