import { providersIn } from "../../config/settings.ts";
import { describeEvent } from "../../pages/admin/describe-event.ts";
import { hostOf } from "../../pages/layout.tsx";
import { findEvents } from "../../users/search/events.ts";
import { QUERY, takes } from "./json.ts";
import type { Events, Reply } from "./shapes.ts";

/** `POST /auth/api/events/find` */
export const searchEvents = takes(QUERY, async (db, body, c): Reply<typeof Events> => {
  const page = await findEvents(db, { ...body, host: hostOf(c) });
  const items = page.items.map(({ legacyAttempt: _, ...event }) => ({
    ...event,
    ...describeEvent(event, providersIn(c.env)),
  }));
  return { ...page, items };
});
