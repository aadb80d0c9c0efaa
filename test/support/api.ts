import { CHUNK, CONFLICTS } from "../../src/contract/import.ts";

export const tokenOf = (world) => world.secrets.ADMIN_TOKEN;

/** Calls the operator's API. `path` is what follows /auth/api, as in "/import". Gives `{status, body}`. */
export async function api(world, method, path, body = undefined) {
  const response = await fetch(`${world.url}/auth/api${path}`, {
    method,
    headers: { Authorization: `Bearer ${tokenOf(world)}` },
    body: body && JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}

/**
 * Imports at most one chunk of rows, as `world.origin.users()` gives them. Gives each row's outcome by username, and
 * the usernames in conflict: with any, nothing was written. If the Worker fails, gives its `error` code instead.
 */
export async function importUsers(world, rows, { issuer = undefined, dryRun = false } = {}) {
  if (rows.length > CHUNK) throw new Error("Use the command for more than one chunk.");
  const { status, body } = await api(world, "POST", "/import", { rows, issuer, dryRun, version: 3 });
  if (status !== 200) return { error: body.error, message: body.message };
  const outcomes = Object.fromEntries(rows.map(({ username }, index) => [username, body[index].outcome]));
  return { outcomes, conflicts: Object.keys(outcomes).filter((username) => CONFLICTS.includes(outcomes[username])) };
}
