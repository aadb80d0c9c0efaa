import { describe } from "vitest";
import { PEOPLE } from "../../cli/demo/people.ts";
import { startProvider } from "../../cli/demo/provider.ts";
import { scenarios, settingsFor } from "../interop/scenarios.ts";

describe("the oidc-provider package", () => {
  scenarios(async (redirectUri) => {
    const { url, clientSecret, stop } = await startProvider(redirectUri);
    const subjectOf = (email) => PEOPLE.find(({ claims }) => claims.email === email).claims.sub;
    return {
      settings: settingsFor("oidc-provider", url, clientSecret),
      stop,
      signIn: (browser, page, email) => browser.go(`${page.url}?as=${subjectOf(email)}`),
      async refuse(world, browser) {
        const page = await browser.go(world.client.authorizeUrl());
        return { page: await browser.go(`${page.url}?as=`), error: "access_denied" };
      },
    };
  });
});
