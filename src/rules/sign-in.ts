import type { ProviderSettings } from "../config/provider-settings.ts";
import type { AccountStatus, Admission, Question, Refusal, Report } from "../contract/vocabulary.ts";
import { foldEmail } from "../lib/text.ts";
import { changesEmail, type EmailFacts } from "./email.ts";
import { type CheckedProfile, failedAllowList } from "./profile.ts";
import { isLoginTooOld } from "./sign-out.ts";
import type { Naming } from "./username.ts";
import { accountStateOf, hasAccount, type IdentityKey, isSameIdentity, type UserFacts } from "./users.ts";

// Who is signing in, and whether they may. `decide` reads from top to bottom, and the first rule that applies wins.

/** Each new account costs GoToSocial an RSA key, so only this many users hold a lease at once. */
export const MOST_LEASES = 4;

/** What the request brings. */
export interface SignInInput {
  provider: ProviderSettings;
  profile: CheckedProfile;
  /** When the person last proved to the provider who they are, if it has said. */
  authTime?: number;
  naming: Naming;
  passwordAccounts: string[];
  /** The answer to "Do you have an account here?". */
  existing?: PasswordProof | "none";
  /** The person has yet to see which account the password opens, and to say that it is their own. */
  mustConfirmLink?: boolean;
  /** The profile has waited in a cookie, while a form was open. The provider has said nothing new. */
  isFromForm?: boolean;
}

/** An account whose password, and second factor, the person has just given. GoToSocial has said all of this. */
export interface PasswordProof extends Report {
  email: string;
}

/** What the request has found out since it began. */
export interface Progress {
  /** The user whom an earlier step admitted, and how. */
  admitted?: { userId: string; admission: Admission };
  /** GoToSocial has said that it does not know the user, and is about to be asked to create the account. */
  isCreating?: boolean;
  /** A private session has opened this account with this external id, and it is the user's own. */
  verified?: { userId: string; externalId: string; report: Report };
}

/** What D1 knows. `users` also has the owner of an account whose password was given. */
export interface SignInFacts extends EmailFacts {
  isIdentityErased: boolean;
  isUnlinked: boolean;
  /** Of the email address in the password proof. */
  isProofEmailErased: boolean;
  /** The row of the one username that is in question: the opened, the proven or the chosen one. */
  nameHolder: { userId: string | null; status: AccountStatus } | null;
}

/** A lease lets one request at a time open or create a user's account. GoToSocial's check and insert are not atomic. */
export interface Lease {
  userId: string;
  isOurs: boolean;
}

export type Decision =
  | { action: "refuse"; reason: Refusal; user?: UserFacts }
  | { action: "ask"; question: Question; user?: UserFacts }
  | { action: "enter"; admission: Admission; user: UserFacts }
  /** Open the account in a private session first. Without a `user`, one is created. */
  | { action: "verify"; admission: Admission; user?: UserFacts }
  /** The same, once a lease can be had. */
  | { action: "wait"; admission: Admission; user?: UserFacts };

/** What a sign-in would come to. */
export interface TrialResult extends Pick<SignInInput, "provider" | "profile"> {
  decision: Decision;
  /** The first free username, for someone who has none yet. */
  newName?: string;
  hasRefreshToken: boolean;
}

type Ruling = Refusal | Question | Admission;

/** What a new identity gets when its email address opens no account. A password may still open one. */
const NOT_LINKED: Ruling[] = [
  "created",
  "name_asked",
  "username_invalid",
  "sign_up_closed",
  "email_missing",
  "email_unverified",
  "email_not_linked",
  "email_unproven",
  "email_held",
  "email_of_former_member",
  "password_account",
];

export function decide(input: SignInInput, progress: Progress, facts: SignInFacts, leases: Lease[]): Decision {
  const known = knownUser(input, facts);
  const user = known ?? matchingUser(input, facts);
  const ruling = known ? forKnownIdentity(known, input, progress, facts) : forNewIdentity(user, input, progress, facts);
  if (!known && NOT_LINKED.includes(ruling) && mayAskForPassword(input, facts)) {
    return { action: "ask", question: "account_asked" };
  }

  switch (ruling) {
    case "name_asked":
    case "name_taken":
    case "account_asked":
      return { action: "ask", question: ruling, user };
    case "created":
    case "linked":
    case "signed_in": {
      // Someone whom this request has created is a known identity at its next step.
      const admission = user && progress.admitted?.userId === user.id ? progress.admitted.admission : ruling;
      if (user && !needsPrivateSession(user, input, progress, facts)) return { action: "enter", admission, user };
      return { action: mayTakeLease(user, leases) ? "verify" : "wait", admission, user };
    }
    default:
      return { action: "refuse", reason: ruling, user };
  }
}

/** A known identity is its user, whatever its email address and name now say. */
function forKnownIdentity(user: UserFacts, input: SignInInput, progress: Progress, facts: SignInFacts): Ruling {
  if (facts.isIdentityErased) return "erased";
  if (user.blockedAt) return "blocked";
  const allowList = failedAllowList(input.profile, input.provider, user.email);
  if (allowList) return allowList;
  if (proofIn(input) && progress.admitted?.userId !== user.id) return "form_outdated";
  return admit("signed_in", user, input, progress, facts);
}

function forNewIdentity(
  user: UserFacts | undefined,
  input: SignInInput,
  progress: Progress,
  facts: SignInFacts,
): Ruling {
  const { profile, provider } = input;
  if (facts.isIdentityErased) return "erased";
  if (profile.failedAllowList) return profile.failedAllowList;
  if (profile.email?.trusted && facts.isEmailErased) return "erased";

  const proof = proofIn(input);
  if (proof) return linkByPassword(user, proof, input, facts);

  // GoToSocial links by any address that it is given, so an account needs one that can be trusted.
  if (!profile.email) return "email_missing";
  if (!profile.email.trusted) return "email_unverified";
  if (user) return refusalOfEmailLink(user, input, facts) ?? admit("linked", user, input, progress, facts);
  const address = foldEmail(profile.email.address);
  if (facts.users.some(({ originEmailFolded }) => originEmailFolded === address)) return "email_held";
  if (!provider.allowSignUp) return "sign_up_closed";
  return admit("created", undefined, input, progress, facts);
}

function refusalOfEmailLink(user: UserFacts, input: SignInInput, facts: SignInFacts): Refusal | undefined {
  const { provider, profile, passwordAccounts } = input;
  const hasIdentity = user.identities.length > 0;
  if (user.account && passwordAccounts.includes(user.account.username)) return "password_account";
  if (provider.linkByEmail === "false") return "email_not_linked";
  if (facts.isUnlinked) return "identity_unlinked";
  if (provider.linkByEmail === "once" && hasIdentity) return "email_not_linked";
  if (profile.email?.doubted) return "email_unproven";
  if (hasIdentity && !(profile.email?.proven && user.emailProven)) return "email_unproven";
  // The person has left this address, or an unlinked identity has left it behind.
  if (!user.emailProven && (user.emailFellBackAt || user.email !== user.originEmailFolded)) return "email_unproven";
  if (user.blockedAt) return "blocked";
  // Providers give the address of someone who has left to the next person with that name.
  if (user.hasLeft) return "email_of_former_member";
  return undefined;
}

function linkByPassword(
  user: UserFacts | undefined,
  proof: PasswordProof,
  input: SignInInput,
  facts: SignInFacts,
): Ruling {
  if (facts.isUnlinked) return "identity_unlinked";
  if (facts.nameHolder?.status === "erased") return "erased";
  if (user?.blockedAt) return "blocked";
  if (facts.isProofEmailErased) return "erased";
  if (!user) return "email_held";
  if (input.passwordAccounts.includes(proof.username)) return "password_account";
  // Nobody can change a password under OIDC, so it must stop counting once the owner has another way in.
  if (user.identities.length > 0) return "account_linked";
  // The identity that was unlinked may have been a thief's, who still knows the password.
  if ((user.unlinkedAt ?? 0) > (user.passwordLinkAllowedAt ?? 0)) return "password_link_barred";
  if (user.originEmail !== proof.email) return "email_held";
  // People also know the passwords of accounts that they share, and only an admin can undo a link.
  return input.mustConfirmLink ? "account_asked" : "linked";
}

/** Someone without an account is let in only once there is a username to give them. */
function admit(
  admission: Admission,
  user: UserFacts | undefined,
  input: SignInInput,
  progress: Progress,
  facts: SignInFacts,
): Ruling {
  const { naming } = input;
  if (user && isLoginTooOld(input.authTime, user.signedOutAt)) return "login_too_old";
  if (user?.account) {
    // A form that was left open in some browser must not become a way into an account that was made elsewhere.
    return input.isFromForm && progress.admitted?.userId !== user.id ? "form_outdated" : admission;
  }
  if (naming.mode === "invalid") return "username_invalid";
  if (naming.mode === "ask") return "name_asked";
  if (naming.mode === "first_free") return admission;
  // A held name may be the person's own, until GoToSocial has said that it does not know them.
  if (isHeld(facts.nameHolder) && !progress.isCreating) return admission;
  return facts.nameHolder || naming.reserved.includes(naming.name) ? "name_taken" : admission;
}

/** Only a trusted address can meet a list of allowed domains. Without one, a password must not let the person in. */
function mayAskForPassword(input: SignInInput, facts: SignInFacts): boolean {
  const { provider, profile } = input;
  const meetsDomains = profile.email?.trusted === true || provider.allowedEmailDomains.length === 0;
  const hasAnswered = input.existing !== undefined || input.naming.mode === "exact";
  return provider.linkByPassword && !hasAnswered && !facts.isUnlinked && meetsDomains;
}

/** Whatever would change who can open an account waits until GoToSocial has opened that account in private. */
function needsPrivateSession(user: UserFacts, input: SignInInput, progress: Progress, facts: SignInFacts): boolean {
  if (isVerified(user, progress)) return false;
  const isOpen = user.account?.status === "confirmed" && !user.account.disabledReason;
  const isKnown = user === knownUser(input, facts);
  return !isOpen || !isKnown || changesEmail(user, identityOf(input), input.profile, facts);
}

function mayTakeLease(user: UserFacts | undefined, leases: Lease[]): boolean {
  const lease = leases.find(({ userId }) => userId === user?.id);
  return lease ? lease.isOurs : leases.length < MOST_LEASES;
}

export function isVerified(user: UserFacts, { verified }: Progress): boolean {
  if (verified?.userId !== user.id) return false;
  return verified.externalId === user.externalId && verified.report.username === user.account?.username;
}

export function identityOf({ provider, profile }: Pick<SignInInput, "provider" | "profile">): IdentityKey {
  return { issuer: provider.issuer, subject: profile.subject };
}

export function knownUser(input: SignInInput, facts: SignInFacts): UserFacts | undefined {
  return facts.users.find(({ identities }) => identities.some((each) => isSameIdentity(each, identityOf(input))));
}

/** The user whose password was given, or else the user who has the email address. Nobody is matched by username. */
function matchingUser(input: SignInInput, { users }: SignInFacts): UserFacts | undefined {
  const proof = proofIn(input);
  if (proof) return ownerOfName(proof.username, users);
  const address = input.profile.email && foldEmail(input.profile.email.address);
  return users.find(({ email }) => email === address);
}

/** A mere reservation does not count. */
export function ownerOfName(username: string, users: UserFacts[]): UserFacts | undefined {
  return users.find(({ account }) => account?.username === username && hasAccount(accountStateOf(account)));
}

/** GoToSocial has the name, for someone who is not known here yet. */
export function isHeld(holder: SignInFacts["nameHolder"]): boolean {
  return holder !== null && holder.userId === null && holder.status !== "erased";
}

export function proofIn({ existing }: Pick<SignInInput, "existing">): PasswordProof | undefined {
  return existing === "none" ? undefined : existing;
}
