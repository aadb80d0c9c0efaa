import type { Context as HonoContext } from "hono";
import type { Bindings } from "../config/bindings.ts";

export interface App {
  Bindings: Bindings;
  Variables: {
    requestId: string;
    /** What is known so far of the sign-in that this request finishes, for its one log line. */
    signIn?: { provider?: string; user?: string };
    /** What the person came for, unless an app sent them. */
    returnTo?: string;
  };
}

export type Context = HonoContext<App>;
