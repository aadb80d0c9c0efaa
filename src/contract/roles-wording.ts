import type { Loss, RoleState } from "./roles.ts";
import type { Role } from "./vocabulary.ts";

// For the Roles page and the `roles` command.

const STATES: Record<Exclude<RoleState, "due">, string> = {
  agreed: "Nothing",
  unmanaged: "Left alone: no provider has spoken of them",
  unconfirmed: "Held until they sign in",
  no_groups_claim: "Held: a provider sent no groups, which may be a mistake",
  settings_changed: "Held until the provider is heard under the present settings",
  last_admin: "Held: this is the last admin",
  brake: "Held by the brake",
  restart_due: "Restart due",
};

export const roles = {
  intro: "GoToSocial reads a role only when it creates an account. Later changes show here.",
  columns: ["User", "Provider last heard", "In GoToSocial", "What to do"],
  none: "No admin is known.",
  agreed: "No roles differ, as of when each person's provider was last heard.",
  listed: "GoToSocial last listed its admins:",
  unlisted: "GoToSocial has not listed its admins, so it may have others.",
  failed: (failure: string): string => `GoToSocial could not be asked. ${failure}`,
  stillAdmin: "They are still an admin in GoToSocial: see Roles.",
  closed: "disabled",
  toDo: ({ state, role, loss }: { state: RoleState; role: Role; loss?: Loss }): string =>
    state === "due" ? (role === "admin" ? "Promote" : `Demote${loss ? ` (${loss})` : ""}`) : STATES[state],
  inProject: "In the project's directory, with ADMIN_TOKEN set,",
  overrule: "this lets a held demotion go ahead:",
  script: "this writes a script for cron on GoToSocial's host, which applies every change. Without Docker, see --help.",
  byHand: "Or run these in GoToSocial's directory, and restart it:",
};

/** Only GoToSocial's own list can show that it has no other admins. */
export function isAllClear(survey: {
  admins: { state: RoleState }[];
  listedAt: number | null;
  failure: string | null;
}): boolean {
  return survey.listedAt !== null && !survey.failure && survey.admins.every(({ state }) => state === "agreed");
}
