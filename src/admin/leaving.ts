import { settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { BRAKED, isOneOf } from "../db/vocabulary.ts";
import { leavingPage } from "../pages/admin/leaving-page.tsx";
import { leaving as words } from "../pages/wording/leaving.ts";
import type { Visitor } from "../session/session.ts";
import { releaseBrake } from "../users/leaving/brake.ts";
import { findUnvouched } from "../users/leaving/coverage.ts";
import { surveyLeaving } from "../users/leaving/survey.ts";
import { showAdmin, tell } from "./notice.ts";
import { actorOf } from "./user-actions.ts";

export async function showLeaving(c: Context, _admin: Visitor, query: URLSearchParams): Promise<Response> {
  const [db, { providers }] = [databaseOf(c.env), settingsOf(c.env)];
  const [survey, page] = await Promise.all([
    surveyLeaving(db, providers),
    findUnvouched(db, providers, Number(query.get("page")) || 0),
  ]);
  return showAdmin(c, leavingPage({ ...survey, page, providers }));
}

export async function release(c: Context, admin: Visitor, form: URLSearchParams): Promise<Response> {
  const kind = form.get("kind") ?? "";
  const wasOn = isOneOf(BRAKED, kind) && (await releaseBrake(databaseOf(c.env), kind, actorOf(admin)));
  return tell(c, wasOn ? words.released : words.notHeld, "/auth/admin/leaving");
}
