import type { EventKind, Mishap, Refusal, Role } from "../../contract/vocabulary.ts";
import { SCANNED, type Total } from "../../rules/search.ts";
import type { UserAction } from "../../web/admin-actions.ts";
import { english } from "../languages/en.ts";

/** Admin pages are in English, and share these words with the pages for members. */
export const { common } = english;

export const admin = {
  navigation: "Admin",
  sections: { users: "Users", roles: "Roles", leaving: "Leaving", events: "Events", account: "Your account" },
  search: "Search",
  nextPage: "Next page",
  cancel: "Cancel",
  user: "User",
  provider: "Provider",
  providers: "Providers",
  subject: "Subject",
  blocked: "blocked",
  inOrigin: "In GoToSocial",
  originRole: (role: Role | null): string => (role ? common.roles[role] : "Role not known"),
};

export const users = {
  searchLabel: "Username or email",
  lastSignIn: "Last sign-in",
  never: "Never",
  originAdmin: "Admin in GoToSocial",
  noProviders: "None",
  none: "No user matches.",
};

export const userWords = {
  since: "Here since",
  noIdentities: "No provider is linked.",
  unlinked: "unlinked",
  identity: (subject: string, role: string): string => `Subject: ${subject}. Role there: ${role.toLowerCase()}`,
  access: "Access",
  blockText:
    "Signing their apps out keeps their posts. A block signs them out too, and stops new sign-ins. Do not suspend the account in GoToSocial: that deletes its posts, for good.",
  block: "Block",
  unblock: "Unblock",
};

export interface Question {
  title: string;
  text: string;
  yes: string;
}

/** The actions that ask first. One that undoes another must: its button comes up under a double click's second half. */
export const questions = {
  unblock: { title: "Unblock this user?", text: "They will be able to sign in again.", yes: "Unblock" },
  unlink: {
    title: "Unlink this identity?",
    text: "It will no longer open this account, and is never linked again by its address. Unlinking the last one can lock this person out.",
    yes: "Unlink",
  },
  relink: {
    title: "Link this identity again?",
    text: "Whoever can sign in with it will get this account.",
    yes: "Link again",
  },
} satisfies Partial<Record<UserAction, Question>>;

export const done = {
  blocked: "This user is now blocked.",
  unblocked: "This user can sign in again.",
  unlinked: "The identity is unlinked. “Link again” undoes that. Apps that it signed in go on until you sign them out.",
  relinked: "The identity is linked again. Its role follows at its next sign-in.",
};

export const eventWords = {
  searchLabel: "Username, email or request id",
  when: "When",
  who: "Who",
  what: "What",
  provider: "Identity",
  blank: "–",
  none: "No events. A sign-in that fails before the provider has vouched for anyone is only in the Worker's log.",
  refused: "Refused",
  changeRefused: (actor: string): string => `A link by ${actor} was refused`,
  unfinished: "Did not finish",
  by: (actor: string): string => `by ${actor}`,
  kinds: {
    created: "Created and signed in",
    linked: "Linked and signed in",
    signed_in: "Signed in",
    name_asked: "Asked for a username",
    account_asked: "Asked whether they have an account",
    name_taken: "Chose a username that is taken",
    role_changed: "Role changed at the provider",
    role_applied: "Role changed in GoToSocial",
    hold_overruled: "A held demotion was let through",
    identity_added: "Provider linked",
    password_link_allowed: "Allowed to link by password again",
    identity_removed: "Provider unlinked",
    user_blocked: "Blocked",
    user_unblocked: "Unblocked",
    user_erased: "Erased",
    user_forgotten: "Provisional user removed",
    user_moved: "Moved from a second account",
    account_settled: "A conflict about the account was settled",
    issuer_moved: "Issuer moved",
    acted_for: "The Worker acted in their name",
    apps_ended: "Apps signed out",
    revocation_dropped: "Apps could not be signed out",
    recheck_denied: "Denied by the provider at a re-check",
    recheck_ended: "Not re-checked until their next sign-in",
    account_deleted: "Account deleted or suspended in GoToSocial",
    logged_out: "Logged out by the provider",
    brake_on: "The brake came on",
    brake_released: "The brake was released",
    users_imported: "Users imported",
  } satisfies Record<Exclude<EventKind, Refusal | Mishap>, string>,
};

const number = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const search = {
  only: { blocked: "Only the blocked", refused: "Only what was refused or failed" },
  bounds: {
    whole: "Only whole matches are shown.",
    scan: `A page looks through ${number(SCANNED)} records at most. There are more.`,
  },
  partial: "Look for parts too",
  total: ({ count, isRough }: Total): string =>
    `${isRough ? "About " : ""}${number(count)} user${count === 1 ? "" : "s"} in all.`,
  stranger: "not linked to",
};
