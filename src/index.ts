import { Hono } from "hono/tiny";
import type { Bindings } from "./config/bindings.ts";
import { settingsOf } from "./config/settings.ts";
import { runJob } from "./flows/job.ts";
import { clientKeySet } from "./oidc/client.ts";
import { accountRoutes } from "./web/account.ts";
import { adminRoutes } from "./web/admin.ts";
import { apiRoutes } from "./web/api/index.ts";
import type { App } from "./web/context.ts";
import { passTheRest } from "./web/enter.ts";
import { reportFailure } from "./web/errors.ts";
import { issuerRoutes } from "./web/issuer.ts";
import { canonicalPath, nameRequest, noStore, refusePrefetches } from "./web/middleware.ts";
import { noteSignInWhileOff, passThroughWhileOff, refuseLoops } from "./web/pass-through.ts";
import { passwordRoutes } from "./web/password.ts";
import { signInRoutes } from "./web/sign-in.ts";
import { takeLogout } from "./web/sign-out.ts";
import { health, status } from "./web/status.ts";
import { trialRoutes } from "./web/trial.ts";
import { warmUp } from "./web/warm-up.ts";

const app = new Hono<App>({ getPath: canonicalPath })
  .use(nameRequest, refuseLoops, refusePrefetches)
  .route("/auth/oidc", issuerRoutes)
  .post("/auth/sign_in", noteSignInWhileOff)
  .get("/auth/callback", noteSignInWhileOff)
  .route("/auth", passwordRoutes)
  .get("/auth/client-jwks", async (c) => c.json(await clientKeySet(settingsOf(c.env).providers)))
  .get("/auth/health", noStore, health)
  .get("/auth/status", noStore, status)
  .route("/auth/api", apiRoutes)
  .route("/", trialRoutes)
  .use("*", passThroughWhileOff)
  .post("/auth/backchannel-logout", noStore, takeLogout)
  .route("/auth", signInRoutes)
  .route("/auth/account", accountRoutes)
  .route("/auth/admin", adminRoutes)
  .all("*", passTheRest)
  .onError(reportFailure);

await warmUp(app);

export default { fetch: app.fetch, scheduled: runJob } satisfies ExportedHandler<Bindings>;
