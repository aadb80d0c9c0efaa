import { expect, it } from "vitest";
import { watchCalls } from "../support/calls.ts";
import { person, useWorld } from "../support/world.ts";

const world = useWorld();
const ann = person("ann");
const signInLines = () => world.logs.map((line) => JSON.parse(line)).filter(({ event }) => event === "sign_in");

it("writes one structured line for each sign-in, with the request id that the page shows", async () => {
  await world.signIn(ann);
  await world.signIn(ann);
  const page = await world.arrive(person("bea", { email_verified: false }));
  const [{ id: user }] = await world.sql("select id from users");
  await expect
    .poll(() =>
      signInLines()
        .map(({ outcome }) => outcome)
        .sort(),
    )
    .toEqual(["created", "email_unverified", "signed_in"]);
  expect(signInLines()).toContainEqual(expect.objectContaining({ outcome: "created", provider: "default", user }));
  expect(page.text).toContain(signInLines().find(({ outcome }) => outcome === "email_unverified").requestId);
});

it("lets no token, code, cookie, secret or address reach the log", async () => {
  const secrets = [
    world.provider.clientSecret,
    world.secrets.HANDOFF_SECRET,
    JSON.parse(world.secrets.SIGNING_KEY).d,
    "@example.org",
  ];
  let signIns = 0;
  async function signIn(claims, options = {}, cut = undefined) {
    watchCalls(world, (name, when) => cut && { fail: name === cut && when === "after" });
    const { watch } = world;
    world.watch = (call) => {
      // Hand-off codes, states, nonces and verifiers are all long and random.
      if (call.to !== "d1") secrets.push(...(JSON.stringify([call.what, call.args]).match(/[\w-]{43}/g) ?? []));
      return watch(call);
    };
    const browser = world.browser();
    await world.signIn(claims, { ...options, browser });
    secrets.push(...browser.cookies.map(({ value }) => value).filter(Boolean));
    signIns++;
  }

  await signIn(ann);
  await signIn({ ...ann, nonce: "another" });
  await signIn({ ...ann, groups: undefined }, { userinfo: { sub: "another" } });
  for (const cut of [
    "KV put",
    "KV get",
    "provider token",
    "sign-in.read",
    "sign-in.save",
    "hand-off.take",
    "GoToSocial /auth/callback",
  ])
    await signIn(ann, {}, cut);
  world.provider.override.token = async (request) =>
    Response.json({ error: "invalid_request", error_description: await request.text() }, { status: 400 });
  await signIn(ann);

  await expect.poll(() => signInLines().length).toBe(signIns);
  const log = world.logs.join("\n");
  expect(secrets.length).toBeGreaterThan(40);
  expect([...secrets, ...world.provider.issued].filter((secret) => log.includes(secret))).toEqual([]);
});
