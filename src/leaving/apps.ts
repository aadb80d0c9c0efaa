import { sql } from "drizzle-orm";
import { absenteeOf, actAs } from "../acting/act-as.ts";
import { tokensOf } from "../acting/tokens.ts";
import type { Work } from "../acting/work.ts";
import { providersIn } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { transact } from "../db/database.ts";
import type { Statement } from "../db/statements.ts";
import type { AppToken } from "../gotosocial/api.ts";
import { endSessions, setBlocked } from "../users/actions/blocks.ts";
import { unlinkIdentity } from "../users/actions/identities.ts";
import { eraseUser } from "../users/actions/removal.ts";
import type { User } from "../users/directory.ts";
import { oweEnding } from "../users/endings.ts";
import { type Covered, coverageOf } from "../users/leaving/coverage.ts";
import { revokingTokens } from "./refresh-tokens.ts";
import { type Swept, sweep } from "./sweep.ts";

// What people do to a user's apps. Each writes the ending as owed with its change, and then tries it at once.

const MOST_LISTED = 200;

/** Or why they could not be listed. */
type Apps = { apps?: Omit<AppToken, "id">[]; failure?: string };

export type Access = Apps & { identities: Covered[] };

export async function signOutEverywhere(
  work: Work,
  user: User,
  actor?: string,
  guards: Statement[] = [],
): Promise<Swept> {
  await transact(work.db, [...guards, endSessions(user.id), oweEnding([user.id], "signed_out", actor)]);
  return sweepNamed(work, user);
}

export async function block(work: Work, user: User, actor: string, keepApps = false): Promise<Swept | undefined> {
  await setBlocked(work.db, user.id, true, actor, keepApps ? [] : [oweEnding([user.id], "blocked", actor)]);
  return keepApps ? undefined : sweepNamed(work, user);
}

export async function erase(work: Work, user: User, actor: string, keepApps = false): Promise<Swept | undefined> {
  const owed = keepApps ? [] : [oweEnding([user.id], "erased", actor)];
  await revokingTokens(work, user.id, () => eraseUser(work.db, user, owed));
  return keepApps ? undefined : sweepNamed(work, user);
}

/** Nothing if the identity was not unlinked. It may have signed apps in, which `endApps` ends. */
export async function unlink(
  work: Work,
  user: User,
  { issuer, subject }: { issuer: string; subject: string },
  { endApps, ...options }: { actor?: string; keepOneAt?: string[]; endApps?: boolean },
): Promise<{ apps?: Swept; wasLastRechecked: boolean } | undefined> {
  const rechecked = (await coverageOf(work.db, providersIn(work.env), user.id)).filter((each) => each.isRechecked);
  const wasLastRechecked =
    rechecked.length === 1 && rechecked.every((each) => each.issuer === issuer && each.subject === subject);
  const change = (): Promise<boolean> => unlinkIdentity(work.db, { issuer, subject, userId: user.id }, options);
  if (!(await revokingTokens(work, user.id, change))) return undefined;
  return { wasLastRechecked, apps: endApps ? await signOutEverywhere(work, user, options.actor) : undefined };
}

/** It never throws: the change has been made, and what is left is owed. */
export async function sweepNamed(
  work: Work,
  { username, provisional }: Pick<User, "username" | "provisional">,
): Promise<Swept> {
  if (provisional) return { ended: 0, owed: false };
  const failure = "Another sweep has it, or is due later.";
  return sweep(work, sql`username = ${username}`).then(
    (swept) => swept ?? { ended: 0, owed: true, failure },
    (error) => ({ ended: 0, owed: true, failure: asFailure(error).message }),
  );
}

export function sweepUser(work: Work, userId: string): Promise<unknown> {
  return sweep(work, sql`username = (select username from accounts where user_id = ${userId})`).catch(() => undefined);
}

/** Who vouches for the user, and their apps, newest first. */
export async function accessOf(work: Work, user: User, actor: string): Promise<Access> {
  const identities = await coverageOf(work.db, providersIn(work.env), user.id);
  return { identities, ...(await listApps(work, user, actor)) };
}

async function listApps({ db, gts }: Work, user: User, actor: string): Promise<Apps> {
  const absentee = absenteeOf(user);
  if (!absentee) return { apps: [] };
  return actAs(db, gts, absentee, { purpose: "to list their apps", actor }, async (bearer): Promise<Apps> => {
    const apps: Omit<AppToken, "id">[] = [];
    for await (const { id: _, ...app } of tokensOf(bearer)) if (apps.push(app) === MOST_LISTED) break;
    return { apps };
  }).catch((error) => ({ failure: asFailure(error).message }));
}
