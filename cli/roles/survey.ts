import { Survey } from "../../src/contract/api.ts";
import type { Asking, Hold } from "../../src/contract/roles.ts";
import { roles as words } from "../../src/contract/roles.ts";
import type { Role } from "../../src/contract/vocabulary.ts";
import { ask, type Connection } from "../api.ts";

export type Admin = Survey["admins"][number];

/** A difference of roles, as `--json` gives it. */
export interface Drift {
  username: string;
  role: Role;
  originRole: Role | null;
  hold?: Hold;
}

export function fetchSurvey(api: Connection, asking: Asking): Promise<Survey> {
  return ask(api, "roles/survey", { ask: asking, version: 2 }, Survey);
}

export function driftIn({ admins }: Survey): Drift[] {
  return admins.flatMap(({ username, role, originRole, state }) =>
    state === "agreed" || state === "unmanaged"
      ? []
      : { username, role, originRole, hold: state === "due" ? undefined : state },
  );
}

/** Those who are admins by the provider's word. */
export async function adminNames(api: Connection): Promise<Set<string>> {
  const { admins } = await fetchSurvey(api, "never");
  return new Set(
    admins.flatMap(({ username, role, state }) => (role === "admin" && state !== "settings_changed" ? username : [])),
  );
}

/** What a block, an erasure or an unlink has left to do about the account's role. */
export async function demotionNote(api: Connection, username: string | null): Promise<string[]> {
  // The change itself is made, so a fault here must not fail its command.
  const survey = await fetchSurvey(api, "if_due").catch(() => undefined);
  const admin = survey?.admins.find((each) => each.username === username && each.role === "user");
  if (!admin) return [];
  const next =
    admin.state === "due" ? "Their demotion is listed, for the roles script or roles --apply" : words.toDo(admin);
  return [`${username} is still an admin in GoToSocial. ${next}.`];
}
