import * as v from "valibot";
import { ROLES } from "../../src/db/vocabulary.ts";
import { HOLDS, type Hold, roleArguments } from "../../src/users/roles/role-change.ts";
import { isUsername } from "../../src/users/username.ts";
import { ask, type Connection } from "../api.ts";

export const HOLD_WORDS: Record<Hold, string> = {
  unconfirmed: "left alone until a sign-in to an app confirms the account",
  blocked: "left to you: the user is blocked",
  no_groups_claim: "left to you: a provider has sent no groups for them, which may be a mistake",
  last_admin: "left alone: this is the last admin",
};

const Drift = v.object({
  username: v.pipe(v.string(), v.check(isUsername)),
  role: v.picklist(ROLES),
  originRole: v.nullable(v.picklist(ROLES)),
  hold: v.optional(v.picklist(HOLDS)),
});

export type Drift = v.InferOutput<typeof Drift>;

export function fetchDrift(api: Connection): Promise<Drift[]> {
  return ask(api, "roles/drift", {}, v.array(Drift));
}

/** Built here, from a checked name: what runs on GoToSocial's host is not for a reply over the network to choose. */
export function argumentsFor(drift: Drift, configPath: string | undefined): string[] {
  return [...(configPath ? ["--config-path", configPath] : []), ...roleArguments(drift)];
}
