import { Hono } from "hono/tiny";
import { accountRoutes } from "./account/routes.ts";
import { apiRoutes } from "./admin/api.ts";
import { adminRoutes } from "./admin/routes.ts";
import { settingsOf } from "./config/settings.ts";
import type { App, Bindings } from "./context.ts";
import { issuerRoutes } from "./gotosocial/issuer.ts";
import { passThroughWhileOff, refuseLoops } from "./gotosocial/pass-through.ts";
import { health } from "./health.ts";
import { noStore } from "./http/no-store.ts";
import { canonicalPath } from "./http/path.ts";
import { nameRequest } from "./http/request-id.ts";
import { takeLogout } from "./leaving/backchannel.ts";
import { clientKeySet } from "./provider/client-key.ts";
import { reportFailure } from "./report-failure.ts";
import { runJob } from "./scheduled/job.ts";
import { passTheRest } from "./sign-in/closed.ts";
import { passwordRoutes } from "./sign-in/password.ts";
import { signInRoutes } from "./sign-in/routes.ts";
import { warmUp } from "./warm-up.ts";

const app = new Hono<App>({ getPath: canonicalPath })
  .use(nameRequest, refuseLoops)
  .route("/auth/oidc", issuerRoutes)
  .route("/auth", passwordRoutes)
  .get("/auth/client-jwks", async (c) => c.json(await clientKeySet(settingsOf(c.env).providers)))
  .get("/auth/health", noStore, health)
  .route("/auth/api", apiRoutes)
  .use("*", passThroughWhileOff)
  .post("/auth/backchannel-logout", noStore, takeLogout)
  .route("/auth", signInRoutes)
  .route("/auth/account", accountRoutes)
  .route("/auth/admin", adminRoutes)
  .all("*", passTheRest)
  .onError(reportFailure);

await warmUp(app);

export default { fetch: app.fetch, scheduled: runJob } satisfies ExportedHandler<Bindings>;
