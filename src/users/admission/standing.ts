import { type SQL, sql } from "drizzle-orm";
import * as v from "valibot";
import { ADMISSIONS, QUESTIONS, REFUSALS } from "../../contract/vocabulary.ts";
import { yesNo } from "../../db/fields.ts";
import { ACCOUNT_STATES, accountState } from "../account.ts";
import { StoredApp } from "../own-app.ts";
import { isThisAttempt } from "./claim.ts";
import { hasTurn } from "./turn.ts";

/** Where a sign-in that the rules admit stands after a run of its batch. */
export const Standing = v.object({
  kind: v.picklist(ADMISSIONS),
  /** Nothing has to be asked of GoToSocial first. */
  settled: yesNo,
  hasTurn: yesNo,
  id: v.string(),
  externalId: v.string(),
  sessionEpoch: v.number(),
  username: v.nullable(v.string()),
  state: v.picklist(ACCOUNT_STATES),
  /** The address that the private hand-off carries, folded. */
  originEmail: v.string(),
  originEmailProven: yesNo,
  ...StoredApp.entries,
});

export type Standing = v.InferOutput<typeof Standing>;

export const Outcome = v.variant("kind", [Standing, v.object({ kind: v.picklist([...QUESTIONS, ...REFUSALS]) })]);

export type Outcome = v.InferOutput<typeof Outcome>;

export const readOutcome: SQL = sql`
  select kind, settled, ${hasTurn} as hasTurn, users.id, subject as externalId, session_epoch as sessionEpoch,
    username, ${accountState} as state,
    origin_email_folded as originEmail, email_proven and email = origin_email_folded as originEmailProven,
    client_id as clientId, client_secret as clientSecret
  from verdicts
  left join users on users.id = verdicts.user_id
  left join accounts on accounts.user_id = users.id
  left join own_app on own_app.id = 1 and not settled
  where ${isThisAttempt}`;
