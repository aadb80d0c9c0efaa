import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { REFUSALS, type Refusal } from "../../contract/vocabulary.ts";
import { type Database, transact } from "../../db/database.ts";
import { firstThatHolds, listOf } from "../../db/statements.ts";
import { hash } from "../../lib/crypto.ts";
import { foldEmail } from "../../lib/text.ts";
import { HOUR } from "../../lib/time.ts";
import { fromOwnApp, StoredApp } from "../own-app.ts";
import type { Arrival } from "./applicant.ts";
import { claim } from "./claim.ts";
import { heardFrom } from "./given.ts";

// An account's limit is the higher, so that no one identity can keep its owner out.
const FOR_IDENTITY = 5;
const FOR_ACCOUNT = 10;

const Try = v.object({ refused: v.nullable(v.picklist(REFUSALS)), ...StoredApp.entries });

/**
 * Counts a try at a password before it is checked, so that a burst gets no more. An address counts alike whether or
 * not it has an account. A try is two rows in `verdicts`, under no issuer, which last an hour.
 */
export async function takeTry(db: Database, arrival: Arrival, address: string): Promise<v.InferOutput<typeof Try>> {
  const heard = await heardFrom(arrival);
  const { issuer, subject, attemptKey, requestId, now } = heard;
  const [by, at] = [await hash(`by ${issuer} ${subject}`), await hash(`at ${foldEmail(address)}`)];
  const earlier = (key: string): SQL => sql`(select count(*) from verdicts
    where issuer = '' and subject_hash = ${key} and attempt_key != ${attemptKey} and expires_at > ${now})`;
  const refused = firstThatHolds<Refusal>(
    [
      [sql`exists (select 1 from identities where issuer = ${issuer} and subject = ${subject})`, "form_outdated"],
      [sql`${earlier(by)} >= ${FOR_IDENTITY} or ${earlier(at)} >= ${FOR_ACCOUNT}`, "too_many_tries"],
    ],
    sql`null`,
  );
  const statements = [
    ...claim(heard),
    sql`insert into verdicts (issuer, subject_hash, attempt_key, request_id, expires_at)
      select '', value, ${attemptKey}, ${requestId}, ${now + HOUR} from ${listOf([by, at])} where ${refused} is null
      on conflict do nothing`,
    sql`select ${refused} as refused, ${fromOwnApp}`,
  ];
  const [row] = await transact(db, statements, { repeatable: true });
  return v.parse(Try, row);
}
