import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { importUsers, tokenOf } from "../support/api.ts";
import { PASSWORD, person, useWorld } from "../support/world.ts";
import { cli, dump } from "./operator.ts";

const world = useWorld();

/** An instance with passwords, whose admin is ann. */
async function instance(...others) {
  world.configure({ OIDC_ENABLED: false });
  await world.restartOrigin(null);
  for (const name of ["ann", ...others]) await world.addLocalUser(name);
  await world.origin.administer("promote", "ann");
}

/** Signs in with a password at `address`, allows the app, and gives the address that holds the code. */
async function allow(address, name) {
  const browser = world.browser();
  await world.visit(browser, address);
  await world.visit(browser, "/auth/sign_in", { username: `${name}@example.org`, password: PASSWORD });
  return (await browser.send(`${world.url}/oauth/authorize`, {})).headers.get("Location");
}

/** Runs the command as a person does. The front notes every token that passes, and `onList` each page asked for. */
async function approvedBy(name, { paste = (address) => /code=([^&]+)/.exec(address)[1], onList } = {}) {
  const tokens = [];
  const front = await serve(async (request) => {
    const { pathname, search } = new URL(request.url);
    if (pathname.startsWith("/api/v2/")) {
      tokens.push(request.headers.get("Authorization"));
      await onList?.(child);
    }
    const body = request.method === "POST" ? await request.text() : undefined;
    const headers = [...request.headers].filter(([key]) => /^(authorization|accept|content-type)$/.test(key));
    const reply = await fetch(world.url + pathname + search, { method: request.method, headers, body });
    return new Response(await reply.text(), {
      status: reply.status,
      headers: { Link: reply.headers.get("Link") ?? "" },
    });
  });
  onTestFinished(front.stop);
  const child = spawn(process.execPath, ["cli/bin.js", "import", "--from-gotosocial", "--url", front.url], {
    env: { ...process.env, ADMIN_TOKEN: tokenOf(world), GOTOSOCIAL_TOKEN: "" },
  });
  const closed = once(child, "close");
  let said = "";
  for await (const line of createInterface(child.stderr)) {
    said += `${line}\n`;
    // Standard input stays open, as a terminal's does.
    if (line.startsWith("http"))
      child.stdin.write(` ${paste(await allow(line.replace(front.url, world.url), name))}\r\n`);
  }
  const [status, signal] = await closed;
  const headers = { Authorization: tokens[0] };
  const afterwards = tokens[0] && (await fetch(`${world.url}/api/v2/admin/accounts`, { headers })).status;
  return { status, signal, said, afterwards };
}

/** A token such as a script would have. */
async function scriptToken() {
  const post = async (path, form) =>
    (await fetch(world.url + path, { method: "POST", body: new URLSearchParams(form) })).json();
  const [redirect_uri, scope] = [`${world.url}/script`, "admin:read"];
  const { client_id, client_secret } = await post("/api/v1/apps", {
    client_name: "x",
    redirect_uris: redirect_uri,
    scopes: scope,
  });
  const query = new URLSearchParams({ client_id, redirect_uri, scope, response_type: "code" });
  const code = new URL(await allow(`/oauth/authorize?${query}`, "ann")).searchParams.get("code");
  const grant = { client_id, client_secret, redirect_uri, code, grant_type: "authorization_code" };
  return (await post("/oauth/token", grant)).access_token;
}

function withToken(token, ...args) {
  vi.stubEnv("GOTOSOCIAL_TOKEN", token);
  return cli(world, "import", "--from-gotosocial", ...args);
}

const imported = () =>
  world.sql("select username, email, origin_role as role from accounts left join users on id = user_id order by 1");

describe("import --from-gotosocial", () => {
  it("reads every user once an admin approves, revokes its token, and they keep their accounts", async () => {
    await instance("bob", "off");
    await world.origin.administer("disable", "off");
    const { status, said, afterwards } = await approvedBy("ann");
    expect({ status, afterwards }).toEqual({ status: 0, afterwards: 401 });
    expect(said).toContain("&scope=admin%3Aread%3Aaccounts&");
    expect(await imported()).toEqual([
      { username: "ann", email: "ann@example.org", role: "admin" },
      { username: "bob", email: "bob@example.org", role: "user" },
      { username: "off", email: "off@example.org", role: "user" },
    ]);

    world.configure({ OIDC_ENABLED: true });
    await world.restartOrigin();
    expect(await world.signIn(person("robert", { email: "Bob@example.org" }))).toMatchObject({ username: "bob" });
  });

  it("says that it takes an admin, and revokes anyone else's token too", async () => {
    await instance("bob");
    const { status, said, afterwards } = await approvedBy("bob", { paste: (address) => address });
    expect({ status, afterwards }).toEqual({ status: 1, afterwards: 401 });
    expect(said).toContain("takes an admin's token");
  });

  it.skipIf(process.platform === "win32")("revokes its token at Ctrl-C", async () => {
    await instance();
    const onList = (child) => child.kill("SIGINT") && once(child, "exit");
    expect(await approvedBy("ann", { onList })).toMatchObject({ signal: "SIGINT", afterwards: 401 });
  });

  it("leaves a script's token alone, and keeps the subjects and identities that D1 has", async () => {
    await instance("bob");
    const rows = world.origin.users().map((user, at) => ({ ...user, external_id: String(at) }));
    await importUsers(world, rows, { issuer: world.provider.issuer });
    const token = await scriptToken();
    world.configure({ OIDC_ENABLED: true });
    await world.restartOrigin();
    await world.signIn(person("cy"));
    const before = await dump(world);

    for (const written of [token, ` "${token}"\n`]) {
      expect((await withToken(written, "--json")).json).toMatchObject({ created: 0, unchanged: 3 });
    }
    expect(await dump(world)).toEqual(before);
  });

  it.skipIf(!process.env.GOTOSOCIAL_BIN)(
    "takes only the names of those who are not let in (real server only)",
    async () => {
      await instance("gone", "typed", "waiting");
      const token = await scriptToken();
      const of = (name) => `WHERE account_id = (SELECT id FROM accounts WHERE username = '${name}')`;
      await world.origin.halt();
      execFileSync("sqlite3", [
        world.origin.databaseFile,
        `UPDATE accounts SET suspended_at = created_at WHERE username = 'gone';
       UPDATE users SET email = NULL, confirmed_at = NULL, unconfirmed_email = 'boss@example.org' ${of("typed")};
       UPDATE users SET approved = 0 ${of("waiting")}`,
      ]);
      await world.restartOrigin(null);
      expect((await withToken(token)).warnings).toContain("gone, typed, waiting");
      expect((await imported()).map(({ email }) => email)).toEqual(["ann@example.org", null, null, null]);
    },
  );

  it.each([
    [["--issuer", "id.example.org"], "has no external_id"],
    [["users.csv"], "not both"],
    [[], "takes an admin's token"],
  ])("with %j and a wrong token, says: %s", async (args, message) => {
    expect((await withToken("wrong", ...args)).error).toContain(message);
  });
});
