import { Leaving } from "../../src/contract/api.ts";
import { heldText } from "../../src/contract/leaving-wording.ts";
import { HOUR } from "../../src/lib/time.ts";
import { ask, type Connection } from "../api.ts";
import { caution, type Finding } from "./finding.ts";

/** The trigger may be hourly, and a run may be missed. */
const BEHIND_AFTER = 2 * HOUR;

/** Only what needs a look: what the scheduled job has not got to, and what the brake holds. */
export async function checkLeaving(api: Connection): Promise<Finding[]> {
  const { held, owed, overdueSince = Infinity, problem } = await ask(api, "leaving/survey", {}, Leaving);
  const late = Date.now() - overdueSince;
  return [
    ...held.map((each) => caution("brake", `${heldText(each)} See: gts-edge-auth brake`)),
    ...owed.map(({ username, failure }) =>
      caution(
        "endings",
        `The apps of ${username} are not yet signed out. ${failure ?? "The scheduled job will do it."}`,
      ),
    ),
    ...(late > BEHIND_AFTER
      ? [
          caution(
            "re-checks",
            `They are ${Math.floor(late / HOUR)} hours behind. Set crons = ["*/5 * * * *"] in wrangler.toml, or lengthen OIDC_RECHECK.`,
          ),
        ]
      : []),
    ...(problem ? [caution("re-checks", `One told nothing: ${problem}`)] : []),
  ];
}
