import { beforeEach, describe, expect, it } from "vitest";
import { failureOn, textOf } from "../support/pages.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ada = person("ada", { groups: ["admins"] });
const ann = person("ann");
const FORM = /<form method="(\w+)" action="[^"]*\/(\w+)"/g;
let admin;

beforeEach(async () => {
  admin = await world.signedIn(ada);
});

const read = async (path, form = undefined) => textOf(await world.visit(admin, `/auth/admin${path}`, form));

describe("access", () => {
  it("is for admins alone, on every route", async () => {
    const user = await world.signedIn(ann);
    const routes = [
      [""],
      ["/roles"],
      ["/events"],
      ["/users/ada"],
      ["/users/ada/block", {}],
      ["/users/ada/unblock", {}],
      ["/users/ada/unlink", {}],
      ["/users/ada/unlink"],
      ["/users/ada/relink", {}],
    ];
    for (const [path, form] of routes) {
      expect(failureOn(await world.visit(user, `/auth/admin${path}`, form)).error).toBe("not_allowed");
      expect((await world.visit(world.browser(), `/auth/admin${path}`, form)).status).toBe(401);
    }
  });

  it("tells anyone else just that, with a link to their account", async () => {
    const page = await world.visit(await world.signedIn(ann), "/auth/admin");
    expect([page.status, textOf(page)]).toEqual([403, expect.stringMatching(/^These pages are for admins/)]);
    expect(page.text.match(/(?<=class="button[^>]*href=")[^"]*/g)).toEqual(["/auth/account"]);
  });

  it("ends with the role, in a session that is already open", async () => {
    await world.signIn({ ...ada, groups: [] });
    expect(failureOn(await world.visit(admin, "/auth/admin")).error).toBe("not_allowed");
  });

  it("does not rest on an identity at a provider that was removed", async () => {
    await world.signIn(ann);
    const provider = await world.addProvider("lab", { ADMIN_GROUPS: "ops" });
    const browser = await world.signedIn({ ...ann, groups: ["ops"] }, { provider });
    expect((await world.visit(browser, "/auth/admin")).status).toBe(200);
    world.configure({ OIDC_PROVIDERS: undefined });
    expect(failureOn(await world.visit(browser, "/auth/admin")).error).toBe("not_allowed");
  });

  it("changes nothing on a GET, or on a POST from another site", async () => {
    await world.signIn(ann);
    await world.visit(admin, "/auth/admin/users/ann/block");
    const page = await admin.send(
      `${world.url}/auth/admin/users/ann/block`,
      {},
      { Origin: "https://other.example.org" },
    );
    expect(failureOn(page).error).toBe("cross_site_request");
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });
});

describe("users", () => {
  it("lists email, providers, role and last sign-in", async () => {
    expect(await read("")).toMatch(/@ada ada@example.org Mock ID Admin \d{4}-\d\d-\d\d \d\d:\d\d UTC/);
  });

  it("finds by part of a username or an address, taking wildcards and quotes as text", async () => {
    await world.signIn(person("a_b", { email: "other@mail.example.org" }));
    for (const search of ["A_", "@a_b", "MAIL.", "sub-a_b"])
      expect((await read(`?q=${search}`)).match(/ @\w+/g)).toEqual([" @a_b"]);
    for (const search of ["%", "' or 1=1 --", "x".repeat(300)])
      expect(await read(`?q=${encodeURIComponent(search)}`)).toContain("No user matches");
  });

  it("lists them at /users too, and offers a search that finds nobody to the events", async () => {
    expect(await read("/users")).toContain("@ada");
    await world.signIn({ ...ann, email_verified: false });
    const { text } = await world.visit(admin, "/auth/admin?q=ann%40example.org");
    const offered = /No user matches\. <a href="\/auth\/admin([^"]*)"/.exec(text)[1];
    expect(await read(offered)).toContain("ann@example.org Refused");
  });

  it("pages through everyone once", async () => {
    await world.sql(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 120)
      insert into users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch)
      select i, i, 'u' || i || '@bulk.example.org', 1, i, i, 0, 0 from n`);
    const pages = [];
    for (let path = "/auth/admin?q=bulk"; path; ) {
      const page = await world.visit(admin, path);
      pages.push(textOf(page).match(/u\d+@bulk/g));
      path = /rel="next" href="([^"]*)"/.exec(page.text)?.[1].replaceAll("&amp;", "&");
    }
    expect([pages.map(({ length }) => length), new Set(pages.flat()).size]).toEqual([[50, 50, 20], 120]);
  });

  it("blocks a user, their sessions and any identity that would link to them, until unblocked", async () => {
    const session = await world.signedIn(ann);
    expect(await read("/users/ann/block", {})).toContain("Blocked by @ada");
    expect((await world.visit(session, "/auth/account")).status).toBe(401);
    for (const claims of [ann, { ...ann, sub: "second" }])
      expect(await world.signIn(claims)).toMatchObject({ error: "not_allowed" });
    await read("/users/ann/unblock", {});
    expect((await world.visit(session, "/auth/account")).status).toBe(401);
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });

  it("unlinks an identity for good", async () => {
    await world.signIn(ann);
    expect(await read("/users/ann/unlink", { issuer: world.provider.issuer, subject: ann.sub })).toContain(
      "No provider is linked",
    );
    expect(await world.signIn(ann)).toMatchObject({ error: "email_in_use" });
  });

  it("lets a new identity replace an unlinked one by its address, unless the person had moved to another", async () => {
    for (const [name, email] of [
      ["bea", "bea@example.org"],
      ["cy", "moved@example.org"],
    ]) {
      await world.signIn(person(name));
      await world.signIn(person(name, { email }));
      await read(`/users/${name}/unlink`, { issuer: world.provider.issuer, subject: person(name).sub });
    }
    expect(await world.signIn(person("bea", { sub: "new" }))).toMatchObject({ username: "bea" });
    expect(await world.signIn(person("cy", { sub: "newer" }))).toMatchObject({ error: "email_in_use" });
    expect(await world.signIn(person("moved"))).toMatchObject({ username: "moved" });
  });

  it("does not let admins block themselves, and says when a user is unknown", async () => {
    expect(failureOn(await world.visit(admin, "/auth/admin/users/ada/block", {})).error).toBe("invalid_request");
    expect(failureOn(await world.visit(admin, "/auth/admin/users/nobody")).error).toBe("not_found");
  });
});

describe("an action", () => {
  let identity;
  beforeEach(async () => {
    await world.signIn(ann);
    identity = { issuer: world.provider.issuer, subject: ann.sub };
  });

  it("says once what it did, and the same when it is repeated", async () => {
    for (const [action, said] of [
      ["block", "This user is now blocked."],
      ["unblock", "This user can sign in again."],
      ["unlink", "The identity is unlinked."],
      ["relink", "The identity is linked again."],
    ]) {
      for (const _ of [1, 2]) expect(await read(`/users/ann/${action}`, identity)).toContain(said);
      expect(await read("/users/ann")).not.toContain(said);
    }
    expect(await world.signIn(ann)).toMatchObject({ username: "ann" });
  });

  it("counts no apps at a second Block, and promises no sign-in to someone with no identity", async () => {
    expect(await read("/users/ann/block", {})).toContain("1 app was signed out.");
    expect(await read("/users/ann/block", {})).toContain(
      "This user is now blocked. No app of theirs is signed in now.",
    );
    await read("/users/ann/unlink", identity);
    for (const form of [undefined, {}]) {
      const text = await read("/users/ann/unblock", form);
      expect(text).toContain("No provider is linked to them");
      expect(text).not.toContain("sign in again");
    }
  });

  it("says that it failed", async () => {
    expect(await read("/users/ann/unlink", { ...identity, subject: "other" })).toMatch(
      /^That did not work.*The user has no such identity/,
    );
    for (const action of ["erase", "constructor"])
      expect(await read(`/users/ann/${action}`, {})).toContain("not_found");
  });

  it("asks first if it unlinks or undoes, so that a double click cannot go there and back", async () => {
    const formsOn = async (action) =>
      [...(await world.visit(admin, `/auth/admin/users/ann/${action}`, identity)).text.matchAll(FORM)].map(
        ([, method, to]) => `${method} ${to}`,
      );
    expect(await formsOn("block")).toEqual(expect.arrayContaining(["get unlink", "get unblock"]));
    expect(await formsOn("unlink")).toContain("get relink");
    expect(await read(`/users/ann/relink?${new URLSearchParams(identity)}`)).toMatch(
      /^Link this identity again\?.*@ann.*Mock ID.*sub-ann/,
    );
    expect(await read("/users/ann")).toContain("No provider is linked");
  });

  it("links again only an identity that was this user's, and is nobody else's now", async () => {
    await world.signIn(person("bea"));
    await read("/users/ann/unlink", identity);
    for (const subject of [ann.sub, ada.sub, "stranger"])
      expect(await read("/users/bea/relink", { ...identity, subject })).toContain("no such identity");
    await world.signIn({ ...ann, email: "afresh@example.org" });
    expect(await read("/users/ann/relink", identity)).toContain("identity_in_use");
  });
});

it("shows role drift with the command that mends it", async () => {
  expect(await read("/roles")).toContain("No roles differ");
  await world.signIn(ann);
  await world.signIn({ ...ann, groups: ["admins"] });
  expect(await read("/roles")).toMatch(
    /@ann [\d :-]+ UTC User Promote.*gotosocial .* admin account promote --username ann/,
  );
});

describe("the event log", () => {
  it("tells a person's story, newest first", async () => {
    await world.signIn(ann);
    await world.signIn({ ...ann, sub: "second" });
    await world.signIn({ ...ann, groups: ["admin"] });
    expect(await read("/events?q=ann")).toMatch(
      /Role changed at the provider: admin.*Signed in.*Linked and signed in.*Created and signed in/,
    );
  });

  it("answers why someone cannot sign in, by address or by the request id on her error page", async () => {
    const page = await world.arrive({ ...ann, email_verified: false });
    for (const search of ["ANN@example", /id="request">([\w-]+)/.exec(page.text)[1]]) {
      expect(await read(`/events?q=${search}`)).toMatch(/ann@example.org Refused email_unverified: .*OIDC_TRUST_EMAIL/);
    }
  });

  it("shows the allowed groups beside the person's, to admins alone", async () => {
    world.configure({ OIDC_ALLOWED_GROUPS: "membres,admins" });
    expect((await world.arrive({ ...ann, groups: ["members"] })).text).not.toContain("membres");
    expect(await read("/events?q=ann")).toContain("Allowed groups: “membres”, “admins”. Groups: “members”.");
  });

  it("keeps what viewing a page has written, and hides it until it is asked for", async () => {
    await world.signIn(ann);
    for (const path of ["/users/ann", "/users/ann", "/events", "/events?q=ann"]) {
      expect(await read(path), path).not.toContain("acted in their name");
    }
    expect(await read("/events?q=ann&acting=on")).toContain("acted in their name");
  });

  it("calls a first sign-in to an account that GoToSocial already had a link", async () => {
    await world.addLocalUser("old", ann.email);
    expect(await world.signIn(ann)).toMatchObject({ username: "old" });
    expect((await read("/events?q=old")).match(/\w+ and signed in/g)).toEqual(["Linked and signed in"]);
  });

  it("shows a sign-in that GoToSocial refused as unfinished", async () => {
    await world.restartOrigin({ allowedGroups: ["staff"] });
    await world.signIn(ann);
    expect(await read("/events?q=ann")).toMatch(/Did not finish origin_misconfigured: .*oidc-allowed-groups/);
  });

  it("spells out control and bidirectional characters, and still finds and unlinks by them", async () => {
    const sub = "a\u202eb\x1b\n\u2066\u200d";
    const shown = "a\\u202eb\\u001b\\u000a\\u2066\\u200d";
    const own = await world.signedIn({ ...ann, sub, groups: [sub, "👩‍💻"] });
    const search = `?q=${encodeURIComponent(shown)}`;
    const pages = [await world.visit(own, "/auth/account")];
    for (const path of ["/users/ann", `/events${search}`]) pages.push(await world.visit(admin, `/auth/admin${path}`));
    for (const page of pages) {
      expect(textOf(page)).toContain(shown);
      expect(page.text.replace(/<style>.*<\/style>|👩‍💻/gs, "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    }
    expect(textOf(pages[0])).toContain(`“${shown}”, “👩‍💻”`);
    const subject = /name="subject" value="([^"]*)"/.exec(pages[1].text)[1];
    expect(await read("/users/ann/unlink", { issuer: world.provider.issuer, subject })).toContain("is unlinked");
  });

  it("keeps claims and searches as text", async () => {
    const sub = '"><script>alert(1)</script>';
    await world.signIn({ ...ann, sub });
    await world.signIn({ sub: `${sub}2` });
    for (const path of ["/users/ann", "/events", `/events?q=${encodeURIComponent(sub)}`]) {
      const { text } = await world.visit(admin, `/auth/admin${path}`);
      expect(text).toContain("&lt;script&gt;");
      expect(text).not.toContain("<script");
    }
  });
});
