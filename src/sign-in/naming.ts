import type { Settings } from "../config/settings.ts";
import { cleanUsername, strictUsername } from "../rules/username.ts";
import type { Naming } from "../users/allocation.ts";

/** The username that a provider's claims give. Blank if none will do. */
export function nameFrom(claims: string[], { usernameMode }: Settings): string {
  return usernameMode === "strict" ? (strictUsername(claims[0] ?? "") ?? "") : cleanUsername(claims);
}

export function namingFor(name: string, { usernameMode, reservedUsernames: reserved }: Settings): Naming {
  if (usernameMode === "ask") return { mode: "ask" };
  return name ? { mode: "first_free", name, reserved } : { mode: "invalid" };
}
