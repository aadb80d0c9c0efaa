import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decideUnlink } from "../../src/rules/identities.ts";
import { decide, MOST_LEASES } from "../../src/rules/sign-in.ts";
import { decideOwnership } from "../../src/rules/verify-account.ts";

const ANN = "ann@example.org";
const PROVIDER = {
  issuer: "idp",
  allowedEmailDomains: [],
  linkByEmail: "true",
  linkByPassword: false,
  allowSignUp: true,
};
const OWN = { issuer: "idp", subject: "ann", role: "user", provenEmail: ANN };
const OTHER = { ...OWN, subject: "another" };
const ACCOUNT = { username: "ann", status: "confirmed", accountId: "1", disabledReason: null, isOffered: false };
const PROOF = { id: "1", username: "ann", role: "user", email: ANN };

const userWith = (changes = {}) => ({
  id: "u",
  externalId: "x",
  email: ANN,
  emailProven: true,
  emailFellBackAt: null,
  originEmail: ANN,
  originEmailFolded: ANN,
  blockedAt: null,
  unlinkedAt: null,
  passwordLinkAllowedAt: null,
  signedOutAt: null,
  hasLeft: false,
  identities: [],
  account: ACCOUNT,
  ...changes,
});

const inputWith = ({ provider = {}, email = {}, profile = {}, ...rest } = {}) => ({
  provider: { ...PROVIDER, ...provider },
  profile: {
    subject: "ann",
    role: "user",
    email: email && { address: ANN, trusted: true, proven: true, ...email },
    ...profile,
  },
  naming: { mode: "first_free", name: "ann", reserved: [] },
  passwordAccounts: [],
  ...rest,
});

function decided({ user, facts = {}, progress = {}, leases = [], ...input }) {
  const all = { users: user ? [userWith(user)] : [], nameHolder: null, ...facts };
  const { action, reason, question, admission } = decide(inputWith(input), progress, all, leases);
  return [action, reason ?? question ?? admission].filter(Boolean).join(" ");
}

describe("decide", () => {
  const known = { identities: [OWN] };
  const chosen = { mode: "exact", name: "old", reserved: [] };
  const held = { nameHolder: { userId: null, status: "confirmed" } };

  it.each([
    ["a returning person", { user: known }, "enter signed_in"],
    ["a returning person with no address", { user: known, email: null }, "enter signed_in"],
    [
      "a returning person with a new address",
      { user: known, email: { address: "new@example.org" } },
      "verify signed_in",
    ],
    [
      "a returning person whose account is disabled",
      { user: { ...known, account: { ...ACCOUNT, disabledReason: "disabled" } } },
      "verify signed_in",
    ],
    ["a returning person who had left", { user: { ...known, hasLeft: true } }, "enter signed_in"],
    [
      "a blocked person outside the groups",
      { user: { ...known, blockedAt: 1 }, profile: { failedAllowList: "group_not_allowed" } },
      "refuse blocked",
    ],
    [
      "an untrusted address in the right domain, over a stored one in the wrong",
      {
        user: known,
        provider: { allowedEmailDomains: ["club.org"] },
        email: { address: "ann@club.org", trusted: false, proven: false },
      },
      "refuse domain_not_allowed",
    ],
    [
      "a login from before a sign-out everywhere",
      { user: { ...known, signedOutAt: 5000 }, authTime: 4000 },
      "refuse login_too_old",
    ],
    [
      "a login in the second of that sign-out",
      { user: { ...known, signedOutAt: 5999 }, authTime: 5000 },
      "enter signed_in",
    ],
    ["a login of unknown age", { user: { ...known, signedOutAt: 5000 } }, "enter signed_in"],
    [
      "an old login that its address would link",
      { user: { signedOutAt: 5000 }, authTime: 4000 },
      "refuse login_too_old",
    ],
    ["a newcomer", {}, "verify created"],
    ["a newcomer with no address", { email: null }, "refuse email_missing"],
    ["a newcomer with an untrusted address", { email: { trusted: false } }, "refuse email_unverified"],
    ["a newcomer with an erased address", { facts: { isEmailErased: true } }, "refuse erased"],
    ["a newcomer while sign-up is closed", { provider: { allowSignUp: false } }, "refuse sign_up_closed"],
    [
      "an address that only GoToSocial still has for someone",
      { user: { email: "new@example.org" } },
      "refuse email_held",
    ],
    ["an imported user's address", { user: {} }, "verify linked"],
    [
      "a second identity that has not proven the address",
      { user: { identities: [OTHER] }, email: { proven: false } },
      "refuse email_unproven",
    ],
    [
      "the address of someone who has left",
      { user: { identities: [OTHER], hasLeft: true } },
      "refuse email_of_former_member",
    ],
    ["the address of a password account", { user: {}, passwordAccounts: ["ann"] }, "refuse password_account"],
    [
      "an identity that was unlinked",
      { user: {}, facts: { isUnlinked: true }, provider: { linkByPassword: true } },
      "refuse identity_unlinked",
    ],
    ["a newcomer who may have a password", { provider: { linkByPassword: true } }, "ask account_asked"],
    ["a password", { user: {}, existing: PROOF, email: null }, "verify linked"],
    [
      "a password of an account that has an identity",
      { user: { identities: [OTHER] }, existing: PROOF },
      "refuse account_linked",
    ],
    [
      "a password after an unlink",
      { user: { unlinkedAt: 2, passwordLinkAllowedAt: 1 }, existing: PROOF },
      "refuse password_link_barred",
    ],
    [
      "a password that was allowed again",
      { user: { unlinkedAt: 2, passwordLinkAllowedAt: 3 }, existing: PROOF },
      "verify linked",
    ],
    [
      "a form that is sent after the account was made",
      { user: known, naming: chosen, isFromForm: true },
      "refuse form_outdated",
    ],
    ["a chosen name that may be the person's own", { naming: chosen, facts: held }, "verify created"],
    ["a chosen name that is not", { naming: chosen, facts: held, progress: { isCreating: true } }, "ask name_taken"],
    ["a user whose lease another request holds", { user: {}, leases: [{ userId: "u", isOurs: false }] }, "wait linked"],
    ["a newcomer in a crowd", { leases: Array(MOST_LEASES).fill({ userId: "other", isOurs: false }) }, "wait created"],
    [
      "a returning person in a crowd",
      { user: known, leases: Array(MOST_LEASES).fill({ userId: "other" }) },
      "enter signed_in",
    ],
  ])("for %s", (_, situation, decision) => {
    expect(decided(situation)).toBe(decision);
  });

  it("lets a new identity enter only the very account that a private session has opened for that user", () => {
    const verified = fc.record({
      userId: fc.constantFrom("u", "other"),
      externalId: fc.constantFrom("x", "other"),
      report: fc.record({ username: fc.constantFrom("ann", "other") }),
    });
    const property = fc.property(verified, fc.constantFrom("reserved", "imported", "confirmed"), (opened, status) => {
      const isTheirs = opened.userId === "u" && opened.externalId === "x" && opened.report.username === "ann";
      const decision = decided({ user: { account: { ...ACCOUNT, status } }, progress: { verified: opened } });
      expect(decision).toBe(isTheirs ? "enter linked" : "verify linked");
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe("decideOwnership", () => {
  const reserved = { account: { ...ACCOUNT, status: "reserved", accountId: null } };
  const old = { id: "2", username: "old", email: ANN };

  it.each([
    ["the user's own account", {}, PROOF, null, { action: "confirm" }],
    ["another name", {}, old, null, { action: "mismatch", reason: "other_name" }],
    ["another id under the same name", {}, { ...PROOF, id: "2" }, null, { action: "mismatch", reason: "other_id" }],
    ["an account that nobody here has", reserved, old, null, { action: "adopt" }],
    [
      "another user's account",
      reserved,
      old,
      { userId: "o", status: "imported" },
      { action: "mismatch", reason: "other_name" },
    ],
    [
      "an erased account",
      reserved,
      old,
      { userId: null, status: "erased" },
      { action: "mismatch", reason: "other_name" },
    ],
    [
      "an account with another address",
      reserved,
      { ...old, email: "b@example.org" },
      null,
      { action: "refuse", reason: "email_unproven" },
    ],
  ])("for %s", (_, user, opened, holder, ownership) => {
    expect(decideOwnership(inputWith(), userWith(user), opened, holder)).toEqual(ownership);
  });
});

describe("decideUnlink", () => {
  const work = { ...OTHER, issuer: "work", provenEmail: "work@example.org", lastSignInAt: 1 };
  const user = { email: work.provenEmail, originEmailFolded: "first@example.org", emailFellBackAt: null };

  it.each([
    ["one that a remaining identity proves", [work, OWN], { email: ANN, emailProven: true }],
    [
      "GoToSocial's, if another user has that",
      [work, { ...OWN, isEmailAnothers: true }],
      { email: "first@example.org", emailProven: false },
    ],
  ])("replaces the identity's address with %s", (_, identities, fallback) => {
    expect(decideUnlink({ ...user, identities }, work, undefined, 5)).toEqual({
      fallback: { ...fallback, emailFellBackAt: 5 },
    });
  });

  it("keeps a person's last way in", () => {
    expect(decideUnlink({ ...user, identities: [work, OWN] }, work, ["work"], 5)).toBeUndefined();
  });
});
