import { Failure } from "../../src/contract/errors.ts";
import { ACCOUNT_PAGE, LINKING } from "../../src/contract/paths.ts";
import {
  accountPage,
  everywherePage,
  invitationPage,
  notSignedOutPage,
  signedOutPage,
  unlinkPage,
} from "../../src/pages/account.tsx";
import { errorPage } from "../../src/pages/error.tsx";
import { english } from "../../src/pages/languages/en.ts";
import { confirmLinkPage, existingPage, SETBACKS, usernameForm } from "../../src/pages/questions.tsx";
import { chooser, codePage, noAppPage, passwordPage } from "../../src/pages/sign-in.tsx";

// Every page for members, in each state that has text of its own. No name here is a word of any of our languages.

export const SITE = {
  title: "Kiwi Klubo",
  host: "gts.example.org",
  accountDomain: "example.org",
  contact: "zed@example.org",
};

const providers = [
  { id: "default", idpName: "Klubo ID", issuer: "https://id.example.org", allowSignUp: false },
  { id: "lab", idpName: "Laboro ID", issuer: "https://lab.example.org", allowSignUp: true },
];
const at = Date.UTC(2026, 2, 5, 14, 7);
const email = "zoe@example.org";
const identities = [
  { issuer: providers[0].issuer, subject: "sub-1", role: "admin", provenEmail: email, lastSignInAt: at },
  { issuer: providers[1].issuer, subject: "sub-2", role: "user", provenEmail: null, lastSignInAt: null },
];
const user = { id: "1", username: "zoe", email, role: "admin", provisional: false, identities };
const session = { provider: "default", groups: "“staff”", noApp: false };
const account = { user, isAdmin: true, providers, signIns: [{ issuer: providers[0].issuer, at }], session };
const asked = { who: email, person: "zoe", idpName: "Klubo ID" };
const open = [{ name: "Klubo ID", signOutAt: "https://id.example.org/logout" }, { name: "Laboro ID" }];

export function failurePage(failure, more = {}) {
  const signIn = { requestId: "1234", retryAfter: 60, passwords: true, provider: "default", account: email };
  return errorPage({ failure, providers, ...signIn, ...more });
}

const CAUSE = "The cause is in English.";

export const PAGES = {
  chooser: chooser({ providers, passwords: true, switchAccount: false }),
  password: passwordPage({ refused: email, isForSome: true, hasProviders: true }),
  code: codePage(true),
  "no-app": noAppPage(),
  existing: existingPage(asked, { newAccount: { username: "zoe" } }),
  "confirm-link": confirmLinkPage(asked, { username: "zoe", proof: "sealed" }),
  "existing-wrong": existingPage(asked, { setback: { reason: "wrong_password", address: email }, newAccount: {} }),
  username: usernameForm(asked, { suggestion: "zoe1", rejection: { typed: "zoe", reason: "taken" } }),
  account: (t, site) => accountPage({ ...account, notice: t.account.linked("Laboro ID") })(t, site),
  "account-new": accountPage({
    ...account,
    user: { ...user, role: "user", username: null, provisional: true, identities: [identities[0]] },
    isAdmin: false,
    session: { ...session, noApp: true },
  }),
  unlink: unlinkPage(user, identities[0], providers),
  invitation: invitationPage({ page: ACCOUNT_PAGE, open }),
  "signed-out": signedOutPage({ page: ACCOUNT_PAGE, open, hereOnly: true }),
  "signed-out-everywhere": signedOutPage({
    page: ACCOUNT_PAGE,
    open,
    everywhere: { hasAppsLeft: false, providers: ["Klubo ID"] },
  }),
  "sign-out-everywhere": everywherePage(user),
  "not-signed-out": notSignedOutPage(),
  refusal: failurePage(new Failure("not_allowed", CAUSE).because("sign_up_closed")),
  outage: failurePage(new Failure("provider_unavailable", CAUSE, "It is down."), { provider: undefined }),
};

/** These have the structure of a page above, with other sentences. */
export const VARIANTS = {
  ...Object.fromEntries([
    ...Object.keys(english.failures).map((code) => [code, failurePage(new Failure(code, CAUSE))]),
    ...Object.keys(english.reasons).map((why) => [why, failurePage(new Failure("not_allowed", CAUSE).because(why))]),
    ...SETBACKS.map((reason) => [`existing-${reason}`, existingPage(asked, { setback: { reason, address: email } })]),
  ]),
  "failed-link": failurePage(new Failure("provider_refused", CAUSE), { returnTo: LINKING }),
  "expired-link": failurePage(new Failure("sign_in_expired", CAUSE), { returnTo: LINKING }),
  "username-invalid": usernameForm(asked, { suggestion: "zoe", rejection: { typed: "zoe!", reason: "invalid" } }),
  "account-unlinked": (t, site) => accountPage({ ...account, notice: t.account.unlinked("Laboro ID") })(t, site),
  "signed-out-not-all": signedOutPage({ page: ACCOUNT_PAGE, open, everywhere: { hasAppsLeft: true, providers: [] } }),
};
