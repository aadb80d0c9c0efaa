import type { Context as HonoContext } from "hono";
import type { Bindings } from "../config/bindings.ts";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { settingsOf } from "../config/settings.ts";
import { Failure } from "../contract/errors.ts";
import { type Work, workFor } from "../flows/work.ts";

export interface App {
  Bindings: Bindings;
  Variables: {
    requestId: string;
    /** What is known so far of the sign-in that this request finishes, for its one log line. */
    signIn?: { provider?: string; user?: string };
    /** How the person would recognise the account that the provider has signed in. An error page names it. */
    account?: string;
    /** What the person came for, unless an app sent them. */
    returnTo?: string;
    /** The app request that a callback's `state` names. Read it with `appRequestOf`. */
    appRequest?: string;
    work?: Work;
  };
}

export type Context = HonoContext<App>;

/** All the flows of one request share its subrequests. */
export function workOf(c: Context): Work {
  const work = c.var.work ?? workFor(c.env);
  c.set("work", work);
  return work;
}

/** The provider that an attempt, a form or a session names. */
export function providerNamed(c: Context, id: string | null): ProviderSettings {
  const provider = settingsOf(c.env).providers.find((each) => each.id === id);
  if (!provider) throw new Failure("sign_in_expired", "That provider is no longer set up.");
  return provider;
}
