import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { REFUSALS, type Refusal } from "../contract/vocabulary.ts";
import { type Database, transact } from "../db/database.ts";
import { firstThatHolds, type Term } from "../db/statements.ts";
import { isSure } from "./account.ts";
import { spareLaterTokens } from "./endings.ts";

/** The user whose account GoToSocial knows by that name. */
export function ownerNamed(username: Term): SQL {
  return sql`(select user_id from accounts where username = ${username} and ${isSure})`;
}

/** Why a right password must not open the account, or null. It goes by the name, since an address can change. */
export function barOn(username: Term): SQL {
  return firstThatHolds<Refusal>(
    [
      [sql`exists (select 1 from accounts where username = ${username} and status = 'erased')`, "erased"],
      [sql`(select blocked_at from users where id = ${ownerNamed(username)}) is not null`, "blocked"],
    ],
    sql`null`,
  );
}

const Barred = v.object({ bar: v.picklist(REFUSALS) });

/** `sparing`: an ending that is under way leaves the tokens of this sign-in alone, if it is not barred. */
export async function findBar(db: Database, username: string, sparing: boolean): Promise<Refusal | undefined> {
  const bar = barOn(username);
  const spare = spareLaterTokens(sql`iif(${sparing} and ${bar} is null, ${username}, null)`);
  const [row] = await transact(db, [spare, sql`select ${bar} as bar`], { repeatable: true });
  return v.is(Barred, row) ? row.bar : undefined;
}
