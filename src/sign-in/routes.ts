import { Hono } from "hono/tiny";
import { ACCOUNT_PAGE } from "../contract/paths.ts";
import type { App } from "../web/context.ts";
import { noStore } from "../web/middleware.ts";
import { refusePassword } from "../web/password.ts";
import { answered } from "./answer.ts";
import { showNameForm, submitName } from "./ask.ts";
import { finishSignIn } from "./callback.ts";
import { showExistingForm, submitExisting } from "./existing.ts";
import { redirectFormPost } from "./form-post.ts";
import { startSignIn } from "./start.ts";

export const signInRoutes = new Hono<App>()
  .get("/", (c) => c.redirect(ACCOUNT_PAGE))
  .get("/sign_in", noStore, startSignIn)
  .all("/sign_in", refusePassword)
  .all("/2fa", refusePassword)
  .get("/callback", noStore, finishSignIn)
  .post("/callback", noStore, redirectFormPost)
  .get("/username", showNameForm)
  .post("/username", noStore, answered(submitName))
  .get("/existing", showExistingForm)
  .post("/existing", noStore, answered(submitExisting));
