import { readProvider } from "../../src/config/provider-settings.ts";
import { insist } from "../../src/config/read.ts";
import { roleBasisOf } from "../../src/rules/profile.ts";
import { planRoles } from "../../src/rules/role-changes.ts";
import { NEVER_ON } from "../../src/rules/safety-stop.ts";

export const NOW = Date.UTC(2026, 0, 1);

/** A provider's settings, named without their prefix. */
export function provider(name = "first", settings = {}) {
  const all = { ISSUER: `https://${name}.example`, CLIENT_ID: "id", CLIENT_SECRET: "s", IDP_NAME: name, ...settings };
  const env = Object.fromEntries(Object.entries(all).map(([key, value]) => [`OIDC_${key}`, value]));
  return { ...insist(readProvider({ PUBLIC_URL: "https://social.example", ...env }, "default")), id: name };
}

export const FIRST = provider();

/** What is stored of an identity that has just signed in, with no refresh token. */
export function statusFacts(at = FIRST, more = {}) {
  const none = { confirmedAt: null, denial: null, excuse: null, problem: null, unknownSince: null };
  return {
    issuer: at.issuer,
    lastSignInAt: NOW,
    hasToken: false,
    schedule: null,
    scheduleSince: null,
    ...none,
    ...more,
  };
}

export function identity(role, { at = FIRST, status = {}, ...more } = {}) {
  const claims = { role, roleBasis: roleBasisOf(at), groupsSeen: true, grouplessSince: null, heardAt: NOW };
  return { subject: "sub", ...claims, status: statusFacts(at, status), ...more };
}

/** A confirmed account that GoToSocial has just reported with that role. */
export function account(username, reportedRole, identities, { user = {}, ...more } = {}) {
  const report = { reportedRole, reportedAt: NOW, disabledReason: null, appliedRole: null, appliedAt: null };
  const own = { id: username, externalId: username, originEmail: `${username}@example.org` };
  return {
    username,
    status: "confirmed",
    accountId: username,
    ...report,
    user: user && { ...own, blockedAt: null, wasUnlinked: false, isSignedOut: false, identities, ...user },
    ...more,
  };
}

export function plan(candidates, { demotions = [], stop = {}, ...more } = {}) {
  const facts = { candidates, demotions, stop: { ...NEVER_ON, ...stop } };
  return planRoles(facts, { providers: [FIRST], now: NOW, trustsApplied: true, ...more });
}
