import { describe, expect, it } from "vitest";
import { useWorld } from "../support/world.ts";
import { refused, requestToProvider } from "./support.ts";

const world = useWorld();

describe("scopes", () => {
  it.each([
    ["openid email profile groups", "lists no scopes", undefined],
    ["openid email profile groups", "lists groups", ["openid", "groups"]],
    ["openid email profile", "lists scopes without groups", ["openid", "email", "profile"]],
  ])("are %j when discovery %s", async (scope, _what, scopes_supported) => {
    world.provider.metadata = { scopes_supported };
    expect(await requestToProvider(world)).toMatchObject({ scope });
  });

  it("are sent as OIDC_SCOPES has them, whatever discovery lists", async () => {
    world.provider.metadata = { scopes_supported: ["openid"] };
    world.configure({ OIDC_SCOPES: "openid, email groups" });
    expect(await requestToProvider(world)).toMatchObject({ scope: "openid email groups" });
  });

  it("must include openid and email", async () => {
    world.configure({ OIDC_SCOPES: "openid profile" });
    expect(await world.signIn({})).toEqual(refused("misconfigured", /OIDC_SCOPES must include openid and email/));
  });
});

describe("prompt", () => {
  it("is sent only when OIDC_PROMPT is set", async () => {
    expect(await requestToProvider(world)).not.toHaveProperty("prompt");
    world.configure({ OIDC_PROMPT: "consent" });
    expect(await requestToProvider(world)).toMatchObject({ prompt: "consent" });
  });

  it.each([
    ["login", "by default", {}, {}],
    ["select_account", "where discovery lists that", { prompt_values_supported: ["select_account"] }, {}],
    ["select_account", "where OIDC_PROMPT has that", {}, { OIDC_PROMPT: "consent select_account" }],
  ])("is %s for someone who wants another account, %s", async (prompt, _where, metadata, settings) => {
    world.provider.metadata = metadata;
    world.configure(settings);
    expect(await requestToProvider(world, "/auth/sign_in?switch")).toMatchObject({ prompt });
  });
});
