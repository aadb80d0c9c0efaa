import { type Settings, settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { hash } from "../crypto.ts";
import { sealToken } from "../leaving/refresh-tokens.ts";
import { exchange } from "../provider/exchange.ts";
import { noteLogin } from "../session/traces.ts";
import { assess } from "../users/admission/applicant.ts";
import type { Naming } from "../users/allocation.ts";
import { cleanUsername, strictUsername } from "../users/username.ts";
import { askForName } from "./ask.ts";
import { takeAttempt } from "./attempts.ts";
import { enter } from "./enter.ts";
import { errandIn, LINKING } from "./errand.ts";
import { finishLink } from "./link.ts";
import { waitingApp } from "./origin-cookie.ts";
import { challengeOf, providerNamed } from "./start.ts";

/** `GET /auth/callback`: the provider has sent the person back. */
export async function finishSignIn(c: Context): Promise<Response> {
  c.set("signIn", {});
  c.set("errand", errandIn(c.req.query("state")));
  const settings = settingsOf(c.env);
  const attempt = await takeAttempt(c, c.req.query("state"));
  const provider = providerNamed(c, attempt.provider);
  c.set("signIn", { provider: provider.id });
  // The first release's states carry no errand.
  if (attempt.linkTo) c.set("errand", LINKING);

  // Asked meanwhile. A failure counts only once the provider has vouched, and can be logged under a name.
  const app = waitingApp(c, attempt.originCookie);
  app.catch(() => undefined);
  const { profile, idToken, refresh, sid } = await exchange(
    provider,
    new URL(c.req.url).searchParams,
    challengeOf(c, attempt),
  );
  await noteLogin(c, provider.id, profile.subject, idToken);
  const arrival = {
    attemptKey: await hash(attempt.state),
    requestId: c.var.requestId,
    provider,
    applicant: assess(profile, provider),
    refresh: refresh && {
      sealed: await sealToken(c.env, profile.subject, refresh.token),
      expiresAt: refresh.expiresAt,
    },
    sid,
  };
  if (attempt.linkTo) return finishLink(c, attempt.linkTo, arrival);

  const entered = await enter(c, { ...arrival, naming: namingFor(profile.names, settings) }, app);
  return entered === "needs_name" ? askForName(c, arrival, cleanUsername(profile.names)) : entered;
}

function namingFor(claims: string[], { usernameMode, reservedUsernames: reserved }: Settings): Naming {
  if (usernameMode === "ask") return { mode: "ask" };
  const name = usernameMode === "strict" ? strictUsername(claims[0] ?? "") : cleanUsername(claims);
  return name ? { mode: "first_free", name, reserved } : { mode: "invalid" };
}
