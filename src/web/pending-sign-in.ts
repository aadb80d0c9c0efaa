import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import { ROLES } from "../contract/vocabulary.ts";
import type { ProviderTokens } from "../flows/sign-in-step.ts";
import { parseJson } from "../lib/http.ts";
import { seal, unseal } from "../lib/keys.ts";
import { jsonBytes } from "../lib/text.ts";
import { MINUTE } from "../lib/time.ts";
import { CheckedProfile } from "../rules/profile.ts";
import type { PasswordProof } from "../rules/sign-in.ts";
import type { Context } from "./context.ts";
import { PENDING_COOKIE, readSealed, writeSealed } from "./cookies.ts";

// A sign-in that has stopped on a question waits in a cookie, so that nothing is created or reserved until the answer.

const LIFETIME = 30 * MINUTE;

/** Sealing adds a third, and a browser drops a cookie of over 4 KB. */
const MOST_BYTES = 2950;

/** The keys keep their released spelling, so that a form which is open during a deploy still works. */
const Stored = v.object({
  provider: v.string(),
  applicant: CheckedProfile,
  refresh: v.optional(v.object({ sealed: v.string(), expiresAt: v.optional(v.number()) })),
  sessionKey: v.optional(v.string()),
  suggestion: v.string(),
  errand: v.optional(v.string()),
  expiresAt: v.number(),
});

export interface PendingSignIn {
  /** Its id. */
  provider: string;
  profile: CheckedProfile;
  tokens: ProviderTokens;
  /** The username that the claims give. */
  suggestion: string;
  /** When the provider gave the claims. */
  since: number;
}

export function keepPendingSignIn(
  c: Context,
  { provider, profile, tokens, suggestion, since }: PendingSignIn,
): Promise<void> {
  const whole = {
    provider,
    applicant: profile,
    ...tokens,
    suggestion,
    errand: c.var.returnTo,
    expiresAt: since + LIFETIME,
  };
  const lighter = { ...whole, applicant: { ...profile, summary: undefined } };
  // Without its token, a person is re-checked only from their next sign-in.
  const lightest = { ...lighter, refresh: undefined };
  return writeSealed(c, PENDING_COOKIE, [whole, lighter].find((each) => jsonBytes(each) <= MOST_BYTES) ?? lightest);
}

/** A browser has one cookie, and may have a form open for each of two people. So a form says whom it was `shownTo`. */
export async function readPendingSignIn(c: Context, shownTo?: string | null): Promise<PendingSignIn | undefined> {
  const stored = await readSealed(c, PENDING_COOKIE, Stored);
  if (!stored) return undefined;
  const { provider, applicant, refresh, sessionKey, suggestion, errand, expiresAt } = stored;
  // The first release's forms name nobody.
  if (shownTo && shownTo !== personOf(provider, applicant.subject)) return undefined;
  c.set("returnTo", errand);
  c.set("account", applicant.email?.address);
  return { provider, profile: applicant, tokens: { refresh, sessionKey }, suggestion, since: expiresAt - LIFETIME };
}

/** A right password waits for its confirmation in the form, since the cookie may be full. */
const PROOF_LASTS = 5 * MINUTE;

const SealedProof = v.object({
  person: v.string(),
  proof: v.object({ id: v.string(), username: v.string(), role: v.picklist(ROLES), email: v.string() }),
  expiresAt: v.number(),
});

export function sealProof(c: Context, { provider, profile }: PendingSignIn, proof: PasswordProof): Promise<string> {
  const person = personOf(provider, profile.subject);
  return seal(c.env, "proof", JSON.stringify({ person, proof, expiresAt: Date.now() + PROOF_LASTS }));
}

/** It counts only for the identity that gave the password. */
export async function openProof(
  c: Context,
  { provider, profile }: PendingSignIn,
  sealed: string,
): Promise<PasswordProof> {
  const stored = parseJson(SealedProof, (await unseal(c.env, "proof", sealed)) ?? "");
  if (stored?.person === personOf(provider, profile.subject) && stored.expiresAt > Date.now()) return stored.proof;
  throw new Failure("sign_in_expired", "The link was not confirmed within 5 minutes of the password.");
}

export function personOf(provider: string, subject = ""): string {
  return encodeURIComponent(`${provider} ${subject}`);
}

export function staleForm(): Failure {
  return new Failure(
    "sign_in_expired",
    "The form was sent already, is over 30 minutes old, or another sign-in has begun in this browser.",
  );
}
