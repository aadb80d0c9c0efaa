import { Hono } from "hono/tiny";
import * as v from "valibot";
import { providersIn } from "../../config/settings.ts";
import type { Leaving, Released, Reply, Swept } from "../../contract/api.ts";
import { releasedCause } from "../../contract/released.ts";
import { BRAKED } from "../../contract/vocabulary.ts";
import { reportLeaving } from "../../flows/leaving-report.ts";
import { revokeNow } from "../../flows/revocations.ts";
import { workFor } from "../../flows/work.ts";
import { OPERATOR } from "../../store/events.ts";
import { releaseSafetyStop } from "../../store/safety-stop.ts";
import type { App } from "../context.ts";
import { takes } from "./json.ts";

export const leavingRoutes = new Hono<App>()
  .post(
    "/survey",
    takes({}, async (db, _body, c): Reply<typeof Leaving> => {
      const { held, waiting, owed, overdueSince, unanswered } = await reportLeaving(db, providersIn(c.env));
      const usernames = new Set(waiting.flatMap(({ username }) => username ?? []));
      return {
        held,
        waiting: [...usernames],
        owed: owed.map((each) => ({ ...each, cause: releasedCause(each.cause) })),
        overdueSince,
        problem: unanswered[0]?.problem ?? undefined,
      };
    }),
  )
  .post(
    "/release",
    takes(
      { kind: v.picklist(BRAKED) },
      async (db, { kind }): Reply<typeof Released> => ({ released: await releaseSafetyStop(db, kind, OPERATOR) }),
    ),
  )
  .post(
    "/sweep",
    takes(
      { username: v.string() },
      (_db, { username }, c): Reply<typeof Swept> => revokeNow(workFor(c.env), { username, provisional: false }),
    ),
  );
