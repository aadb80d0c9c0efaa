import type { ContentfulStatusCode } from "hono/utils/http-status";
import { settingsOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { isUsername } from "../contract/limits.ts";
import { ownPage, signInPath, withApp } from "../contract/paths.ts";
import { isOneOf } from "../contract/vocabulary.ts";
import { answerAttempt } from "../flows/attempts.ts";
import type { Stopped } from "../flows/sign-in.ts";
import type { PasswordLogin } from "../gotosocial/password.ts";
import type { View } from "../pages/layout.tsx";
import {
  type Asked,
  confirmLinkPage,
  existingPage,
  type Rejection,
  SETBACKS,
  type Setback,
  usernameForm,
} from "../pages/questions.tsx";
import { isTooOldForAdmin, withoutRole } from "../rules/profile.ts";
import { identityOf, proofIn, type SignInInput } from "../rules/sign-in.ts";
import { chosenName, cleanUsername, namingFor } from "../rules/username.ts";
import { databaseOf } from "../store/database.ts";
import { firstFreeName } from "../store/usernames.ts";
import { appRequestOf } from "./app-requests.ts";
import { sendToProvider } from "./attempts.ts";
import { type Context, providerNamed } from "./context.ts";
import { clearCookie, PENDING_COOKIE } from "./cookies.ts";
import { enter } from "./enter.ts";
import { waitingApp } from "./gotosocial-cookie.ts";
import { readOwnForm } from "./middleware.ts";
import { loginIn } from "./password.ts";
import { openProof, type PendingSignIn, personOf, readPendingSignIn, sealProof, staleForm } from "./pending-sign-in.ts";
import { render } from "./render.ts";
import { readSession } from "./session.ts";

// The two questions that a first sign-in may stop on: which username, and whether the person has an account already.

/** `GET /auth/username` */
export async function showNameForm(c: Context): Promise<Response> {
  const pending = mayChooseName(c, await readPendingSignIn(c));
  return nameForm(c, pending, pending.suggestion);
}

/** `POST /auth/username` */
export async function submitName(c: Context, pending: PendingSignIn, form: URLSearchParams): Promise<Response> {
  const { suggestion } = mayChooseName(c, pending);
  const typed = form.get("username")?.trim() ?? "";
  const name = typed.replace(/^@/, "").toLowerCase();
  if (!isUsername(name)) return nameForm(c, pending, cleanUsername([typed, suggestion]), { typed, reason: "invalid" });

  const entered = await answer(c, pending, { naming: chosenName(name, settingsOf(c.env)) });
  // After john1 comes john2, not john11.
  const stem = name.replace(/(?<=\D)[1-9]\d?$/, "");
  return entered instanceof Response ? entered : nameForm(c, pending, stem, { typed: name, reason: "taken" });
}

/** A sign-in that has stopped on the other question must not let someone choose a name. */
function mayChooseName(c: Context, pending: PendingSignIn | undefined): PendingSignIn {
  if (pending && settingsOf(c.env).usernameMode === "ask") return pending;
  throw staleForm();
}

async function nameForm(c: Context, pending: PendingSignIn, wish: string, rejection?: Rejection): Promise<Response> {
  const suggestion = await firstFreeName(databaseOf(c.env), wish, settingsOf(c.env).reservedUsernames);
  return showQuestion(c, pending, (asked) => usernameForm(asked, { suggestion, rejection }), rejection && 422);
}

/** `GET /auth/existing` */
export async function showExistingForm(c: Context): Promise<Response> {
  return existingForm(c, mayGivePassword(c, await readPendingSignIn(c)));
}

/** `POST /auth/existing` */
export async function submitExisting(c: Context, pending: PendingSignIn, form: URLSearchParams): Promise<Response> {
  try {
    const entered = await answerExisting(c, mayGivePassword(c, pending), form);
    if (entered instanceof Response) return entered;
    if (!entered.proof) return c.redirect(withApp("/auth/username", appRequestOf(c)), 303);
    const link = { username: entered.proof.username, proof: await sealProof(c, pending, entered.proof) };
    return await showQuestion(c, pending, (asked) => confirmLinkPage(asked, link));
  } catch (error) {
    const { reason = "", status, retryAfter } = asFailure(error);
    if (form.has("none") || !isOneOf(SETBACKS, reason)) throw error;
    if (retryAfter) c.header("Retry-After", String(retryAfter));
    return existingForm(c, pending, { reason, address: loginIn(form).username, retryAfter }, status);
  }
}

/** The answer is "no", a password, or the confirmation that follows a password. */
async function answerExisting(c: Context, pending: PendingSignIn, form: URLSearchParams): Promise<Response | Stopped> {
  const naming = namingFor(pending.suggestion, settingsOf(c.env));
  if (form.has("none")) return answer(c, pending, { naming, existing: "none" });
  const sealed = form.get("proof");
  if (sealed) return answer(c, pending, { naming, existing: await openProof(c, pending, sealed) });
  // A script that posts only the login expects to be linked at once.
  const login = { ...loginIn(form), code: form.get("code")?.trim() ?? "" };
  return answer(c, pending, { naming, mustConfirmLink: form.has("confirm") }, login);
}

async function existingForm(
  c: Context,
  pending: PendingSignIn,
  setback?: Setback,
  status?: ContentfulStatusCode,
): Promise<Response> {
  const naming = namingFor(pending.suggestion, settingsOf(c.env));
  const { allowSignUp } = providerNamed(c, pending.provider);
  const username =
    naming.mode === "first_free" ? await firstFreeName(databaseOf(c.env), naming.name, naming.reserved) : undefined;
  const mayBeCreated = allowSignUp && pending.profile.email?.trusted && naming.mode !== "invalid";
  const newAccount = mayBeCreated ? { username } : undefined;
  return showQuestion(c, pending, (asked) => existingPage(asked, { setback, newAccount }), status);
}

function mayGivePassword(c: Context, pending: PendingSignIn | undefined): PendingSignIn {
  if (pending && providerNamed(c, pending.provider).linkByPassword) return pending;
  throw staleForm();
}

function showQuestion(
  c: Context,
  { provider, profile }: PendingSignIn,
  page: (asked: Asked) => View,
  status?: ContentfulStatusCode,
): Promise<Response> {
  const who = profile.email?.address ?? profile.subject;
  const { idpName } = providerNamed(c, provider);
  const asked = {
    who,
    idpName,
    person: personOf(provider, profile.subject),
    returnTo: c.var.returnTo,
    appRequest: appRequestOf(c),
  };
  return render(c, page(asked), { status, formsLeadTo: settingsOf(c.env).providers.map(({ issuer }) => issuer) });
}

/** The route that takes a question's form, from the person whom it was shown to. */
export function answered(
  handler: (c: Context, pending: PendingSignIn, form: URLSearchParams) => Promise<Response>,
): (c: Context) => Promise<Response> {
  return async (c) => {
    const form = await readOwnForm(c);
    const pending = await readPendingSignIn(c, form.get("person"));
    if (pending) return handler(c, pending, form);

    c.set("returnTo", ownPage(form.get("to")));
    const session = await readSession(c);
    if (!session || form.get("person") !== personOf(session.provider, session.subject)) throw staleForm();
    return startOver(c, session.provider);
  };
}

/** Goes on with the sign-in. The cookie can be sent again, so an answer never opens an account: see `form_outdated`. */
async function answer(
  c: Context,
  { provider: id, profile, tokens, since }: PendingSignIn,
  given: Pick<SignInInput, "naming" | "existing" | "mustConfirmLink">,
  login?: PasswordLogin,
): Promise<Response | Stopped> {
  c.set("signIn", { provider: id });
  const provider = providerNamed(c, id);
  const isTooOld = isTooOldForAdmin(profile, Date.now() - since);
  // A new account keeps the role that it is made with, so the provider is asked again. A password makes no account.
  if (isTooOld && !login && !proofIn(given)) {
    const username = given.naming.mode === "exact" ? given.naming.name : undefined;
    return sendToProvider(c, provider, { answer: { subject: profile.subject, username } }, false);
  }
  const input = { provider, profile: isTooOld ? withoutRole(profile) : profile, ...given, isFromForm: true };
  const attempt = await answerAttempt(identityOf(input), c.var.requestId);
  const entered = await enter(c, { attempt, input, tokens }, waitingApp(c), login).catch((error) => {
    if (asFailure(error).reason !== "form_outdated") throw error;
    return startOver(c, id);
  });
  // The cookie stays while there is more to ask.
  if (!(entered instanceof Response)) return entered;
  c.res = entered;
  clearCookie(c, PENDING_COOKIE);
  return c.res;
}

/** For the second half of a double click. The account is settled, and the provider says again who is there. */
function startOver(c: Context, provider: string): Response {
  return c.redirect(signInPath(c.var.returnTo, { provider, appRequest: appRequestOf(c) }), 303);
}
