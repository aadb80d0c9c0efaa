import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Refusal } from "../contract/vocabulary.ts";
import type { CheckedProfile } from "./profile.ts";
import { type Identity, type IdentityKey, isSameIdentity, type UserFacts } from "./users.ts";

// Linking and unlinking on purpose, by the person or by an admin.

export interface LinkFacts {
  isIdentityErased: boolean;
  ownerId: string | null;
}

export interface UnlinkFacts extends Pick<UserFacts, "email" | "originEmailFolded" | "emailFellBackAt"> {
  identities: (Pick<Identity, "issuer" | "subject" | "provenEmail" | "lastSignInAt"> & {
    /** Another user has the address that this identity has proven. */
    isEmailAnothers: boolean;
  })[];
}

export type EmailFallback = Pick<UserFacts, "email" | "emailProven" | "emailFellBackAt">;

export function refusalOfLink(userId: string, { isIdentityErased, ownerId }: LinkFacts): Refusal | undefined {
  if (isIdentityErased) return "erased";
  return ownerId !== null && ownerId !== userId ? "identity_in_use" : undefined;
}

/** An identity that a person links must pass its provider's allow-lists, like any that signs in. */
export function refusalOfOwnLink(profile: CheckedProfile, provider: ProviderSettings): Refusal | undefined {
  if (profile.failedAllowList) return profile.failedAllowList;
  if (provider.allowedEmailDomains.length === 0 || profile.email?.trusted) return undefined;
  return profile.email ? "email_unverified" : "email_missing";
}

/**
 * Nothing if the identity may not be unlinked.
 * @param keepOneAt The user must be left with an identity at one of these issuers.
 */
export function decideUnlink(
  user: UnlinkFacts,
  identity: IdentityKey,
  keepOneAt: string[] | undefined,
  now: number,
): { fallback?: EmailFallback } | undefined {
  const remaining = user.identities.filter((each) => !isSameIdentity(each, identity));
  if (remaining.length === user.identities.length) return undefined;
  if (keepOneAt && !remaining.some(({ issuer }) => keepOneAt.includes(issuer))) return undefined;
  if (remaining.some(({ provenEmail }) => provenEmail === user.email)) return {};

  // An address that no remaining identity proves goes too. If it stayed, it would let its owner back in under a new
  // subject, or keep them from an account of their own. One that is proven takes its place, or else GoToSocial's.
  const [latest] = remaining
    .filter(({ provenEmail, isEmailAnothers }) => provenEmail && !isEmailAnothers)
    .sort((a, b) => (b.lastSignInAt ?? 0) - (a.lastSignInAt ?? 0));
  const emailFellBackAt = user.email === user.originEmailFolded ? user.emailFellBackAt : now;
  const email = latest?.provenEmail ?? user.originEmailFolded;
  return { fallback: { email, emailProven: latest !== undefined, emailFellBackAt } };
}
