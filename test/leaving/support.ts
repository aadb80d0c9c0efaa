import { APP_NAME } from "../../src/gotosocial/private-session.ts";
import { HOUR } from "../../src/lib/time.ts";

/** How many tokens GoToSocial holds for each user, without the Worker's own. */
export function appsIn(world) {
  const counts = {};
  for (const { username, app } of world.origin.tokens())
    if (app !== APP_NAME) counts[username] = (counts[username] ?? 0) + 1;
  return counts;
}

/** Runs of the scheduled job, with `pause` before each. */
export async function runs(world, count, pause = HOUR) {
  for (let run = 0; run < count; run++) {
    world.clockOffset += pause;
    await world.cron();
  }
}
