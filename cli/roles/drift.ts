import { type Drift, Drifts } from "../../src/admin/api/shapes.ts";
import { type Hold, roleArguments } from "../../src/users/roles/role-change.ts";
import { ask, type Connection } from "../api.ts";

export const HOLD_WORDS: Record<Hold, string> = {
  unconfirmed: "left alone until a sign-in to an app confirms the account",
  blocked: "left to you: the user is blocked",
  no_groups_claim: "left to you: a provider has sent no groups for them, which may be a mistake",
  last_admin: "left alone: this is the last admin",
};

export function fetchDrift(api: Connection): Promise<Drift[]> {
  return ask(api, "roles/drift", {}, Drifts);
}

/** Built here, from a checked name: what runs on GoToSocial's host is not for a reply over the network to choose. */
export function argumentsFor(drift: Drift, configPath: string | undefined): string[] {
  return [...(configPath ? ["--config-path", configPath] : []), ...roleArguments(drift)];
}
