import type { Context as HonoContext } from "hono";

export type Bindings = {
  DB?: D1Database;
  SIGN_INS?: KVNamespace;
  SIGN_IN_LIMITER?: RateLimit;
  [setting: string]: unknown;
};

export interface App {
  Bindings: Bindings;
  Variables: {
    requestId: string;
    /** What is known so far of the sign-in that this request finishes, for its one log line. */
    signIn?: { provider?: string; user?: string };
    /** What the person came for, unless an app sent them: see sign-in/errand.ts. */
    errand?: string;
  };
}

export type Context = HonoContext<App>;
