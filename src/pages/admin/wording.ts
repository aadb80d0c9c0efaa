import { SCANNED } from "../../contract/limits.ts";
import type { EventKind, Mishap, Refusal, Role } from "../../contract/vocabulary.ts";
import type { Total } from "../../rules/search.ts";
import type { User } from "../../rules/users.ts";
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
  searchLabel: "Username or email address",
  lastSignIn: "Last sign-in",
  never: "Never",
  originAdmin: "Admin in GoToSocial",
  noProviders: "None",
  none: "No user matches.",
  tryEvents: "Search the events instead. A person who was refused has events, but no user.",
};

export const userWords = {
  since: "Here since",
  noIdentities: "No provider is linked.",
  unlinked: "unlinked",
  identity: (subject: string, role: string): string => `Subject: ${subject}. Role there: ${role.toLowerCase()}`,
  access: "Access",
  blockText:
    "Blocking this user signs their apps out at once, and stops new sign-ins. Their posts stay. Do not suspend the account in GoToSocial: that deletes its posts, for good.",
  block: "Block",
  unblock: "Unblock",
  showActing: "Also show when the Worker acted in this user's name",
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
    text: "It will no longer open this account, and is never linked again by its email address. Unlinking the last one can lock this person out.",
    yes: "Unlink",
  },
  relink: {
    title: "Link this identity again?",
    text: "Whoever can sign in with it will get this account.",
    yes: "Link again",
  },
} satisfies Record<string, Question>;

const NO_IDENTITY =
  "No provider is linked to them, so they may still be unable to sign in. To link one, press “Link again” on their page, or run the command users link.";

export function unblockingText({ identities }: User): string {
  return identities.length > 0 ? questions.unblock.text : NO_IDENTITY;
}

export const done = {
  blocked: "This user is now blocked.",
  unblocked: ({ identities }: User): string =>
    identities.length > 0 ? "This user can sign in again." : `This user is no longer blocked. ${NO_IDENTITY}`,
  unlinked:
    "The identity is unlinked. “Link again” undoes that. The user's apps stay signed in until you sign them out.",
  relinked: "The identity is linked again. Its role follows at its next sign-in.",
};

export const eventWords = {
  searchLabel: "Username, email address or request id",
  when: "When",
  who: "Who",
  what: "What",
  provider: "Identity",
  blank: "–",
  none: "No events. A sign-in that fails before the provider has said who the person is is only in the Worker's log.",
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
    user_forgotten: "Removed before their account was created",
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
    brake_on: "The safety stop came on",
    brake_released: "The safety stop was released",
    users_imported: "Users imported",
  } satisfies Record<Exclude<EventKind, Refusal | Mishap>, string>,
};

const number = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const search = {
  options: {
    blocked: "Only blocked users",
    refused: "Only what was refused or failed",
    acting: "Also when the Worker acted in a user's name",
  },
  bounds: {
    whole: "Only exact matches are shown.",
    scan: `A page looks through ${number(SCANNED)} records at most. There are more.`,
  },
  partial: "Also look for partial matches",
  total: ({ count, isRough }: Total): string =>
    `${isRough ? "About " : ""}${number(count)} user${count === 1 ? "" : "s"} in all.`,
  stranger: "not linked to",
};
