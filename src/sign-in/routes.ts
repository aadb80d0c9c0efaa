import { Hono } from "hono";
import type { App } from "../context.ts";
import { noStore } from "../http/no-store.ts";
import { showNameForm, submitName } from "./ask.tsx";
import { finishSignIn } from "./callback.ts";
import { passPassword, requirePasswords } from "./password.tsx";
import { startSignIn } from "./start.tsx";

export const signInRoutes = new Hono<App>()
  .get("/sign_in", noStore, startSignIn)
  .all("/sign_in", requirePasswords, passPassword)
  .all("/2fa", requirePasswords, passPassword)
  .get("/callback", noStore, finishSignIn)
  .get("/username", showNameForm)
  .post("/username", noStore, submitName);
