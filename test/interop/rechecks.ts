import { expect, it } from "vitest";
import { readProvider } from "../../src/config/provider-settings.ts";
import { insist } from "../../src/config/read.ts";
import { randomToken } from "../../src/lib/crypto.ts";
import { refresh, revoke } from "../../src/oidc/refresh.ts";
import { exchange, signInUrl } from "../../src/oidc/sign-in.ts";

/** What `refresh` makes of a real provider's answers. It takes what `scenarios` gives. */
export function rechecks({ world, server }, unknownToken = "refusal") {
  const settingsWith = (more) => insist(readProvider({ ...server().settings, OIDC_RECHECK: "1h", ...more }, "default"));

  /** Signs someone in without the Worker, and holds their refresh token as the scheduled job would. */
  async function hold(email, more = {}) {
    const settings = settingsWith(more);
    const [state, nonce, verifier] = [randomToken(), randomToken(), randomToken()];
    const challenge = { state, nonce, verifier, redirectUri: `${world.url}/auth/callback` };
    const browser = world.browser();
    // The Worker does not know this state, so it leaves the code unspent.
    const back = await server().signIn(browser, await browser.go(await signInUrl(settings, challenge, false)), email);
    const { profile, refresh: first } = await exchange(settings, new URL(back.url).searchParams, challenge);
    const held = {
      token: first.token,
      subject: profile.subject,
      recheck: (changes) =>
        refresh(settingsWith({ ...more, ...changes }), held, async (next) => void Object.assign(held, next)),
      revoke: () => revoke(settings, held.token),
    };
    return held;
  }

  it("gives fresh claims at each re-check, and a wrong secret in between proves nothing", async () => {
    const ada = await hold("ada@example.org");
    const profile = {
      email: { address: "ada@example.org" },
      groups: expect.arrayContaining([expect.stringMatching(/admins$/)]),
    };
    expect(await ada.recheck()).toMatchObject({ kind: "claims", userinfo: "person", profile });
    expect(await ada.recheck({ OIDC_CLIENT_SECRET: "wrong" })).toMatchObject({
      kind: expect.stringMatching(/outage|error/),
      mayBeSpent: false,
    });
    expect(await ada.recheck()).toMatchObject({ kind: "claims", userinfo: "person", profile });
  });

  it(`gives ${unknownToken} for a refresh token that it does not know`, async () => {
    const marx = Object.assign(await hold("marx@example.org"), { token: "unknown" });
    expect(await marx.recheck()).toMatchObject({ kind: unknownToken });
  });

  return hold;
}
