import { type Database, transact } from "../db/database.ts";
import { Failure } from "../failure.ts";
import {
  clearSession,
  createAccount,
  presentHandOff,
  readUsername,
  type SignedIn,
  type WaitingApp,
} from "../gotosocial/origin.ts";
import { log } from "../log.ts";
import {
  awaitTurn,
  confirmName,
  dropProvisional,
  giveUpName,
  passSubjectToOwner,
  setOriginRole,
} from "../users/account.ts";
import type { Admitted, SignIn } from "../users/admission/provision.ts";
import { type Standing, takeTurn } from "../users/admission/standing.ts";
import { prepareHandOff } from "../users/hand-offs.ts";
import { refusal } from "../users/refusals.ts";

/** Keeps a sign-in within the free plan's 50 subrequests. The next one goes on from where this one stopped. */
const MAX_NAMES = 10;

interface HandOff extends SignIn {
  db: Database;
  app: WaitingApp;
  /** This sign-in created the user and has had the turn since, so no other can have made their account. */
  isFirst: boolean;
}

/** Signs the browser in at GoToSocial, and settles the user's account if that is still open. */
export async function handOff(
  db: Database,
  app: WaitingApp,
  signIn: SignIn,
  admitted: Admitted,
): Promise<SignedIn | "needs_name"> {
  const user = await awaitTurn(db, admitted.user, signIn.requestId);
  const step: HandOff = { ...signIn, db, app, isFirst: admitted.admission === "created" };
  try {
    const answer = await presentHandOff(app, admitted.code);
    return await (answer === "new_user" ? create(step, user) : recognise(step, user, answer));
  } catch (error) {
    // The browser holds GoToSocial's cookie already, so an error page alone refuses nothing.
    if (!(await clearSession(app))) log("error", "session_not_cleared", { requestId: signIn.requestId, user: user.id });
    throw error;
  }
}

/** GoToSocial knew the user. If D1 was not sure of their name, it learns it now. */
async function recognise(step: HandOff, user: Standing, cookies: SignedIn): Promise<SignedIn> {
  if (user.status === "confirmed") return cookies;
  const { db, app, provider, requestId } = step;
  const username = await readUsername(app);
  const isOwn = user.status === "imported" || (user.originRole !== null && username === user.username);
  const mayHaveIt = isOwn || provider.linkByEmail !== "false";
  if (mayHaveIt && (await confirmName(db, user, { username }, requestId))) return cookies;

  await transact(db, [...passSubjectToOwner(db, user, username), ...dropProvisional(db, user)]);
  throw mayHaveIt
    ? mismatch("GoToSocial opened an account that is not this user's.")
    : refusal("email_not_linked", provider);
}

/** GoToSocial did not know the user: offer it names until it takes one. */
async function create(step: HandOff, first: Standing): Promise<SignedIn | "needs_name"> {
  const { db, provider, naming, requestId } = step;
  // With linking off, this is how a later sign-in tells the user's own account from one that GoToSocial linked.
  if (provider.linkByEmail === "false") await transact(db, [setOriginRole(db, first.id, first.role)]);

  let user = first;
  for (let tries = 0; tries < MAX_NAMES; tries++) {
    const created = await offerName(step, user);
    if (created) return created;
    const existing = tries === 0 && !step.isFirst && (await presentAgain(step, user));
    if (existing) return recognise(step, user, existing);
    if (user.status === "imported" || user.status === "confirmed") {
      throw mismatch("GoToSocial does not recognise this user, though it has their username.");
    }

    user = await giveUpName(db, user, naming, requestId);
    if (naming.mode === "invalid") throw refusal("username_invalid", provider);
    if (naming.mode !== "first_free") return "needs_name";
  }
  throw new Failure(
    "origin_unavailable",
    `GoToSocial had all ${MAX_NAMES} usernames tried. Signing in again tries the next ones.`,
  );
}

/** Nothing if the name is taken, or the user has lost their reservation. */
async function offerName({ db, app, requestId }: HandOff, user: Standing): Promise<SignedIn | undefined> {
  const { username, role } = user;
  if (username === null) return undefined;
  const answer = await createAccount(app, username);
  if (answer === "name_taken") return undefined;
  if (answer === "email_taken") {
    // A user who can never get an account would hold an address and a name for nothing.
    await transact(db, dropProvisional(db, user));
    throw new Failure("email_in_use", "GoToSocial has an account with this address, and did not link it.");
  }
  if (await confirmName(db, user, { username, originRole: role }, requestId)) return answer;
  throw mismatch("GoToSocial created an account under a name that is another user's.");
}

/** The name may be taken by the person's own earlier sign-in, which GoToSocial has only now finished. */
async function presentAgain({ db, app, requestId }: HandOff, user: Standing): Promise<SignedIn | undefined> {
  const { code, store } = await prepareHandOff(db, user.id);
  await transact(db, [store, takeTurn(db, user.id, requestId)]);
  const answer = await presentHandOff(app, code);
  return answer === "new_user" ? undefined : answer;
}

function mismatch(what: string): Failure {
  return new Failure("account_mismatch", `${what} Import its users again, with oidc-link-existing on.`);
}
