import type { MiddlewareHandler } from "hono";
import { Hono } from "hono/tiny";
import { adminTokenOf } from "../../config/settings.ts";
import { Failure } from "../../contract/errors.ts";
import { VERSION, type Versions } from "../../contract/version.ts";
import { fetchVersion } from "../../gotosocial/instance.ts";
import { isSameSecret } from "../../lib/crypto.ts";
import type { App, Context } from "../context.ts";
import { noStore } from "../middleware.ts";
import { goToSocialOf } from "../pass-through.ts";
import { problemRoutes } from "../status.ts";
import { issueTrialLinks } from "../trial.ts";
import { examine } from "./doctor.ts";
import { roleRoutes, serveChanges } from "./roles.ts";
import { transferRoutes } from "./transfer.ts";
import { leavingRoutes, searchEvents, userRoutes } from "./users.ts";

const noSuchRoute = (): Failure => new Failure("not_found", "There is nothing at this address.").because("api_closed");

function bearerOf(c: Context): string {
  if (!adminTokenOf(c.env)) throw noSuchRoute();
  return /^Bearer +(.+)$/i.exec(c.req.header("Authorization") ?? "")?.[1] ?? "";
}

const requireToken: MiddlewareHandler<App> = async (c, next) => {
  if (!(await isSameSecret(bearerOf(c), adminTokenOf(c.env) ?? "")))
    throw new Failure("unauthorized", "The bearer token is not ADMIN_TOKEN.");
  await next();
};

async function tellVersions(c: Context): Promise<Response> {
  // The Worker's own version is told even if its settings are at fault, or GoToSocial is down.
  const askGoToSocial = async (): Promise<string | undefined> => fetchVersion(goToSocialOf(c));
  return c.json({ worker: VERSION, goToSocial: await askGoToSocial().catch(() => undefined) } satisfies Versions);
}

/** The operator's API. It works with OIDC off, since a live instance imports its users before switching on. */
export const apiRoutes = new Hono<App>()
  .use("*", noStore)
  .post("/roles/changes", (c) => serveChanges(c, bearerOf(c)))
  .use("*", requireToken)
  .route("/", transferRoutes)
  .route("/users", userRoutes)
  .route("/roles", roleRoutes)
  .route("/problems", problemRoutes)
  .route("/leaving", leavingRoutes)
  .post("/events/find", searchEvents)
  .post("/version", tellVersions)
  .post("/doctor", examine)
  .post("/doctor/trial", issueTrialLinks)
  .all("*", () => {
    throw noSuchRoute();
  });
