import * as v from "valibot";
import { describe, expect, it, onTestFinished } from "vitest";
import { ask, connect } from "../../cli/api.ts";
import { freePort, serve } from "../../cli/demo/serve.ts";
import { api, tokenOf } from "../support/api.ts";
import { useWorld } from "../support/world.ts";
import { row } from "./operator.ts";

const world = useWorld();
const drift = (connection) => ask({ token: tokenOf(world), ...connection }, "roles/drift", {}, v.array(v.unknown()));

async function serving(handler) {
  const server = await serve(handler);
  onTestFinished(() => server.stop());
  return server.url;
}

describe("the API", () => {
  it("lets no reply be cached", async () => {
    const headers = { Authorization: `Bearer ${tokenOf(world)}` };
    const reply = await fetch(`${world.url}/auth/api/roles/drift`, { method: "POST", headers, body: "{}" });
    expect([reply.status, reply.headers.get("Cache-Control")]).toEqual([200, "no-store"]);
  });

  it.each([
    ["/import", { rows: [row("Ann")] }, "rows.0.username"],
    ["/import", { rows: Array(501).fill(row("ann")) }, "rows"],
    ["/import", { rows: [], issuer: "http://id.example.org" }, "issuer"],
    ["/export", { table: "constructor" }, "table"],
    ["/export", { table: "users", limit: -1 }, "limit"],
    ["/users/link", { user: "ann", issuer: "id.example.org", subject: "" }, "subject"],
    ["/users/show", undefined, "JSON"],
  ])("names the part of a body for %s that is wrong (%#)", async (path, body, part) => {
    expect(await api(world, "POST", path, body)).toMatchObject({
      status: 400,
      body: { error: "invalid_request", message: `The body has no valid ${part}.` },
    });
  });

  it("refuses a body of over 1 MB", async () => {
    expect((await api(world, "POST", "/users/show", { user: "a".repeat(1024 * 1024) })).status).toBe(413);
  });
});

describe("the client", () => {
  it("tells a wrong token from a Worker that has none", async () => {
    await expect(drift({ url: world.url, token: "wrong" })).rejects.toThrow("refused the token");
    world.configure({ ADMIN_TOKEN: undefined });
    await expect(drift({ url: world.url })).rejects.toThrow("it has no ADMIN_TOKEN");
  });

  it("says so when something else answers, or nothing", async () => {
    await expect(drift({ url: world.origin.url })).rejects.toThrow("not as the Worker does");
    await expect(drift({ url: `http://127.0.0.1:${await freePort()}` })).rejects.toThrow("ECONNREFUSED");
    await expect(drift({ url: await serving(() => new Promise(() => {})), timeout: 1 })).rejects.toThrow("No answer");
  });

  it("follows no redirect", async () => {
    const url = await serving(() => Response.redirect(`${world.url}/auth/api/roles/drift`, 307));
    await expect(drift({ url })).rejects.toThrow("redirects");
  });

  it("needs https off loopback, and a token", () => {
    expect(() => connect("http://social.example.org", { ADMIN_TOKEN: "t" })).toThrow("must use https");
    expect(() => connect("social.example.org", {})).toThrow("Set ADMIN_TOKEN");
    expect(connect("Social.example.org/", { ADMIN_TOKEN: "t\n" })).toEqual({
      url: "https://social.example.org",
      token: "t",
    });
  });
});
