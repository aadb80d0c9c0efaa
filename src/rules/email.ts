import { foldEmail } from "../lib/text.ts";
import type { CheckedProfile } from "./profile.ts";
import { accountStateOf, hasAccount, type IdentityKey, isSameIdentity, type UserFacts } from "./users.ts";

// GoToSocial never updates its copy of an email address, so D1 keeps two: the current one, which linking matches, and
// the one that GoToSocial holds.

/** What D1 knows that bears on one identity and the address that it has come with. */
export interface EmailFacts {
  /** The identity's user, and whoever has the address here or in GoToSocial. */
  users: UserFacts[];
  isEmailErased: boolean;
}

export interface EmailUpdate {
  /** Folded. */
  email: string;
  /** Only while GoToSocial has not been sent the old one, which must not be handed off after its owner has left it. */
  originEmail?: string;
}

/** Folded. Null unless the provider has proven it. */
export function provenEmailOf({ email }: CheckedProfile): string | null {
  return email?.proven ? foldEmail(email.address) : null;
}

/** Whether the user's current address gives way to the one that their identity has come with. */
export function changesEmail(
  user: UserFacts,
  identity: IdentityKey,
  profile: CheckedProfile,
  facts: EmailFacts,
): boolean {
  const address = provenEmailOf(profile);
  if (!address || address === user.email || facts.isEmailErased) return false;
  const holders = facts.users.filter((each) => each.email === address || each.originEmailFolded === address);
  if (holders.some(({ id }) => id !== user.id)) return false;
  // An address that only another of the user's identities proves stays, or it would flip between the two.
  const provers = user.identities.filter(({ provenEmail }) => provenEmail === user.email);
  return provers.length === 0 || provers.some((each) => isSameIdentity(each, identity));
}

/** The user's address after this profile, if that is another one, or is now proven. */
export function emailUpdateFor(
  user: UserFacts,
  identity: IdentityKey,
  profile: CheckedProfile,
  facts: EmailFacts,
): EmailUpdate | undefined {
  const email = provenEmailOf(profile);
  const provesCurrent = email === user.email && !user.emailProven;
  if (!email || !(provesCurrent || changesEmail(user, identity, profile, facts))) return undefined;
  return { email, originEmail: isUnsent(user) ? profile.email?.address : undefined };
}

/** GoToSocial has not been asked to make an account with the user's address. */
export function isUnsent(user: UserFacts): boolean {
  const state = accountStateOf(user.account);
  return !hasAccount(state) && state !== "offered";
}
