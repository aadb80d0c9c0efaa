import type { ContentfulStatusCode } from "hono/utils/http-status";
import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import { withApp } from "../contract/paths.ts";
import { grant } from "../flows/consent.ts";
import { fetchConsentPage, fingerprintOf, withFormAction } from "../gotosocial/consent.ts";
import { CONSENT_PATH, cookieFrom, type GoToSocialSession, type SignedIn } from "../gotosocial/session.ts";
import { parseJson, type Reply } from "../lib/http.ts";
import { seal, unseal } from "../lib/keys.ts";
import { MINUTE } from "../lib/time.ts";
import type { Grantor } from "../rules/consent.ts";
import { databaseOf } from "../store/database.ts";
import { appRequestOf, forgetAppRequest, heldSession, holdSession, isBrowser } from "./app-requests.ts";
import type { Context } from "./context.ts";
import { clearSiteData } from "./cookies.ts";
import { goToSocialSession } from "./gotosocial-cookie.ts";
import { clearStorageOfOthers } from "./site-storage.ts";

// The Worker shows GoToSocial's consent page and posts Allow, in the session of the app request that the page is for.

const PATH = "/auth/consent";
const LIFETIME = 15 * MINUTE;

/** These describe GoToSocial's reply and not the page, or would let the browser keep it. */
const NOT_PASSED_ON =
  /^(set-cookie|cache-control|expires|etag|last-modified|date|connection|keep-alive|transfer-encoding|content-(length|encoding))$/;

/** It travels in the page's address, sealed for one app request, whose session only this browser holds. */
const Consent = v.object({
  grantor: v.object({ username: v.string(), userId: v.optional(v.string()), epoch: v.optional(v.number()) }),
  fingerprint: v.string(),
  expiresAt: v.number(),
});

interface OpenConsent {
  appRequest: string;
  session: GoToSocialSession;
  grantor: Grantor;
  page: Reply;
  address: string;
}

/** Where to send someone whom GoToSocial has just signed in. With OIDC off there is no `grantor`. */
export async function consentAddress(c: Context, cookies: SignedIn, grantor?: Grantor): Promise<string> {
  const appRequest = appRequestOf(c);
  if (appRequest && grantor && isBrowser(c)) {
    const session = goToSocialSession(c, cookieFrom(cookies));
    const page = await fetchConsentPage(session);
    if (!page) throw spent(c, appRequest);
    if (withFormAction(page.text, session, PATH)) {
      await holdSession(c, appRequest, session.cookie);
      const consent = { grantor, fingerprint: await fingerprintOf(page.text), expiresAt: Date.now() + LIFETIME };
      return addressOf(appRequest, await seal(c.env, `consent ${appRequest}`, JSON.stringify(consent)));
    }
    // Back could show a stored page that greets whoever signed in before, and acts for this person.
    clearSiteData(c, "cache");
  }
  // A script, or a template with no form that we know, posts to GoToSocial itself.
  for (const cookie of cookies) c.header("Set-Cookie", cookie, { append: true });
  // The query keeps a browser from showing a stored page, which may greet someone else.
  return `${CONSENT_PATH}?sign_in=${c.var.requestId}`;
}

/** `GET /auth/consent` */
export async function showConsent(c: Context): Promise<Response> {
  const { page, session, address } = await openConsent(c);
  return passOn(c, { ...page, text: withFormAction(page.text, session, address) ?? page.text });
}

/** `POST /auth/consent`. Another site cannot know the address, so no Origin is asked for: a template may blank it. */
export async function submitConsent(c: Context): Promise<Response> {
  const { appRequest, session, grantor } = await openConsent(c);
  const answer = await grant({ db: databaseOf(c.env), requestId: c.var.requestId }, session, grantor);
  if (!answer) throw spent(c, appRequest);
  forgetAppRequest(c, appRequest);
  await clearStorageOfOthers(c, grantor.username, typeof answer === "string" ? answer : undefined);
  return typeof answer === "string" ? c.body(null, 302, { Location: answer }) : passOn(c, answer);
}

async function openConsent(c: Context): Promise<OpenConsent> {
  const [appRequest = "", sealed = ""] = [appRequestOf(c), c.req.query("consent")];
  const consent = parseJson(Consent, (await unseal(c.env, `consent ${appRequest}`, sealed)) ?? "");
  const cookie = await heldSession(c, appRequest);
  if (!cookie) throw spent(c, appRequest);
  const session = goToSocialSession(c, cookie);
  if (!consent || consent.expiresAt <= Date.now()) throw outdated("The consent page is over 15 minutes old.");

  const page = await fetchConsentPage(session);
  if (!page) throw spent(c, appRequest);
  // After Back, or in a copy of the tab, someone else may have signed in for the same app request.
  if ((await fingerprintOf(page.text)) !== consent.fingerprint) {
    throw outdated("Another account has signed in for this app since the consent page was shown.");
  }
  return { appRequest, session, grantor: consent.grantor, page, address: addressOf(appRequest, sealed) };
}

function addressOf(appRequest: string, sealed: string): string {
  return withApp(`${PATH}?consent=${sealed}`, appRequest);
}

/** The page keeps GoToSocial's own security headers. They have no `form-action`, which would block an app's URL scheme. */
function passOn(c: Context, { status, headers, text }: Reply): Response {
  const kept = [...headers].filter(([name]) => !NOT_PASSED_ON.test(name));
  return c.body(text, status as ContentfulStatusCode, Object.fromEntries(kept));
}

/** The app's request is still there, so signing in again leads on. */
function outdated(cause: string): Failure {
  return new Failure("sign_in_expired", cause).because("consent_outdated");
}

/** The app has to ask again. If it sends no `state`, only an empty cache lets that request reach GoToSocial. */
function spent(c: Context, appRequest: string): Failure {
  forgetAppRequest(c, appRequest);
  clearSiteData(c, "cache");
  const cause =
    "The consent page was used, cancelled by a sign-out or opened in another browser, or GoToSocial has restarted.";
  return new Failure("sign_in_expired", cause).because("consent_spent");
}
