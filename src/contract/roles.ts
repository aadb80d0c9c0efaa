import type { Role } from "./vocabulary.ts";

/** The holds that the first release's command line can read. */
export const FIRST_HOLDS = ["unconfirmed", "no_groups_claim", "last_admin"] as const;

/** Why a difference of roles is listed, but no command is to be run for it. */
export const HOLDS = [...FIRST_HOLDS, "settings_changed", "brake", "restart_due"] as const;
export type Hold = (typeof HOLDS)[number];

/** The holds that the operator may overrule. */
export const DOUBTS = ["no_groups_claim", "settings_changed"] as const;

/** Where an account's role stands. `unmanaged`: an admin who has never signed in through a provider. */
export const ROLE_STATES = ["agreed", "unmanaged", "due", ...HOLDS] as const;
export type RoleState = (typeof ROLE_STATES)[number];

/** What takes a role away, other than the provider's claims. `lapsed` is any way of leaving the provider. */
export const LOSSES = ["blocked", "erased", "unlinked", "lapsed", "unchecked"] as const;
export type Loss = (typeof LOSSES)[number];

/** An entry in GoToSocial's list of its admins and moderators. */
export interface StaffMember {
  id: string;
  username: string;
  role: "admin" | "moderator";
  isDisabled: boolean;
}

interface Change {
  username: string;
  role: Role;
}

export const VERBS = { admin: "promote", user: "demote" } as const;

/** The arguments with which `gotosocial` gives an account a role. */
export function roleArguments({ username, role }: Change): string[] {
  return ["admin", "account", VERBS[role], "--username", username];
}

/** How readily a survey of roles asks GoToSocial. `eagerly` is for the moments after a restart. */
export const ASKINGS = ["never", "if_due", "eagerly", "always"] as const;
export type Asking = (typeof ASKINGS)[number];
