import type { Refusal, Report } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import { isUnsent, provenEmailOf } from "./email.ts";
import { isHeld, ownerOfName, type PasswordProof, type SignInFacts, type SignInInput } from "./sign-in.ts";
import { accountStateOf, compareAccount, hasAccount, type UserFacts } from "./users.ts";

// What it means that GoToSocial has opened an account in a private session, for a hand-off or for a password.

export interface OpenedAccount extends Report {
  /** The address that GoToSocial holds. It is asked for only where `mayBeLinkedByEmail`. */
  email?: string;
}

export type Ownership =
  /** The account is the user's own. */
  | { action: "confirm" }
  /** The account is the user's own, and D1 has not known it. */
  | { action: "adopt" }
  | { action: "refuse"; reason: Refusal }
  | { action: "mismatch"; reason: "other_name" | "other_id" };

/** @param nameHolder Who has the opened account's name in D1. It is read only if that is not the user's own name. */
export function decideOwnership(
  input: SignInInput,
  user: UserFacts,
  opened: OpenedAccount,
  nameHolder: SignInFacts["nameHolder"],
): Ownership {
  const { account } = user;
  if (account && hasAccount(accountStateOf(account))) {
    // GoToSocial had lost an account that is offered again, so that has a new id. See `isOpenedByIdAlone`.
    const match = compareAccount({ ...account, accountId: account.isOffered ? null : account.accountId }, opened);
    return match === "same" ? { action: "confirm" } : { action: "mismatch", reason: match };
  }
  if (input.passwordAccounts.includes(opened.username)) return { action: "refuse", reason: "password_account" };

  // GoToSocial links by any address that it is given, so whether that stands is decided here.
  if (mayBeLinkedByEmail(user, opened)) {
    if (input.provider.linkByEmail === "false") return { action: "refuse", reason: "email_not_linked" };
    if (!hasEmailOf(opened, user, input)) return { action: "refuse", reason: "email_unproven" };
  }
  if (opened.username === account?.username) return { action: "confirm" };
  const isNobodys = !nameHolder || nameHolder.status === "reserved" || isHeld(nameHolder);
  return isNobodys ? { action: "adopt" } : { action: "mismatch", reason: "other_name" };
}

/**
 * The user's hand-off carries no email address, so that only their external id can match. That is so while we would
 * believe whatever opens: for a confirmed account, and for one that GoToSocial has been asked to make again.
 */
export function isOpenedByIdAlone({ account }: UserFacts): boolean {
  return account?.status === "confirmed" || (account?.status === "imported" && account.isOffered);
}

/** The user has no account that we know of, and this is not the one that we asked GoToSocial to create. */
export function mayBeLinkedByEmail(user: UserFacts, opened: Report): boolean {
  return !hasAccount(accountStateOf(user.account)) && !isNewAccount(user, opened);
}

export function isNewAccount({ account }: UserFacts, opened: Report): boolean {
  return accountStateOf(account) === "offered" && opened.username === account?.username;
}

function hasEmailOf(opened: OpenedAccount, user: UserFacts, { profile }: SignInInput): boolean {
  const { email } = profile;
  const address = user.originEmailFolded;
  // Once the provider proves another address, the earlier one may be someone else's.
  const hasProvenIt = user.emailProven && user.email === address && (provenEmailOf(profile) ?? address) === address;
  const bringsIt = email?.trusted === true && !email.doubted && foldEmail(email.address) === address;
  return foldEmail(opened.email ?? "") === address && (hasProvenIt || bringsIt);
}

/** How D1 comes to agree with an account whose password was given. None of it links anybody. */
export type ProofImport =
  | { action: "mismatch" }
  | {
      action: "none" | "create_user" | "update_email";
      owner?: UserFacts;
      /** A provisional user who has only brought the account's address, and so gives way. */
      squatter?: UserFacts;
    };

/** Leaves the account as a fresh import would: with a user whose hand-off carries its address. */
export function decideProofImport(proof: PasswordProof, facts: SignInFacts): ProofImport {
  const address = foldEmail(proof.email);
  const owner = ownerOfName(proof.username, facts.users);
  if (owner?.account && compareAccount(owner.account, proof) !== "same") return { action: "mismatch" };

  const squatter = facts.users.find((each) => each.originEmailFolded === address && !each.blockedAt && isUnsent(each));
  const others = facts.users.filter((each) => each !== owner && each !== squatter);
  const isHeldByOther = others.some(({ originEmailFolded }) => originEmailFolded === address);
  if (owner) {
    return { action: isHeldByOther || owner.originEmail === proof.email ? "none" : "update_email", owner, squatter };
  }
  const isErased = facts.nameHolder?.status === "erased" || facts.isProofEmailErased;
  const isInUse = isHeldByOther || others.some(({ email }) => email === address);
  return { action: isErased || isInUse ? "none" : "create_user", squatter };
}
