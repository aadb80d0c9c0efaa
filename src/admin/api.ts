import type { MiddlewareHandler } from "hono";
import { Hono } from "hono/tiny";
import { adminTokenOf } from "../config/settings.ts";
import type { App } from "../context.ts";
import { isSameSecret } from "../crypto.ts";
import { Failure } from "../failure.ts";
import { noStore } from "../http/no-store.ts";
import { examine } from "./api/doctor.ts";
import { leavingRoutes } from "./api/leaving.ts";
import { roleRoutes } from "./api/roles.ts";
import { transferRoutes } from "./api/transfer.ts";
import { userRoutes } from "./api/users.ts";

const noSuchRoute = (): Failure => new Failure("not_found", "There is nothing at this address.").because("api_closed");

const requireToken: MiddlewareHandler<App> = async (c, next) => {
  const expected = adminTokenOf(c.env);
  if (!expected) throw noSuchRoute();
  const given = /^Bearer +(.+)$/i.exec(c.req.header("Authorization") ?? "")?.[1] ?? "";
  if (!(await isSameSecret(given, expected))) throw new Failure("unauthorized", "The bearer token is not ADMIN_TOKEN.");
  await next();
};

/** The operator's API. It works with OIDC off, since a live instance imports its users before switching on. */
export const apiRoutes = new Hono<App>()
  .use("*", noStore, requireToken)
  .route("/", transferRoutes)
  .route("/users", userRoutes)
  .route("/roles", roleRoutes)
  .route("/leaving", leavingRoutes)
  .post("/doctor", examine)
  .all("*", () => {
    throw noSuchRoute();
  });
