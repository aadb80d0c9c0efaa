import { Hono } from "hono/tiny";
import * as v from "valibot";
import { workFor } from "../../acting/work.ts";
import { providersIn } from "../../config/settings.ts";
import type { Leaving, Released, Reply, Swept } from "../../contract/api.ts";
import { BRAKED } from "../../contract/vocabulary.ts";
import { sweepNamed } from "../../leaving/apps.ts";
import { OPERATOR } from "../../users/actions/operator.ts";
import { releaseBrake } from "../../users/leaving/brake.ts";
import { surveyLeaving } from "../../users/leaving/survey.ts";
import type { App } from "../context.ts";
import { takes } from "./json.ts";

export const leavingRoutes = new Hono<App>()
  .post(
    "/survey",
    takes({}, (db, _body, c): Reply<typeof Leaving> => surveyLeaving(db, providersIn(c.env))),
  )
  .post(
    "/release",
    takes(
      { kind: v.picklist(BRAKED) },
      async (db, { kind }): Reply<typeof Released> => ({ released: await releaseBrake(db, kind, OPERATOR) }),
    ),
  )
  .post(
    "/sweep",
    takes(
      { username: v.string() },
      (_db, { username }, c): Reply<typeof Swept> => sweepNamed(workFor(c.env), { username, provisional: false }),
    ),
  );
