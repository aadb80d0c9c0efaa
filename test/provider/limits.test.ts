import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { person, useWorld } from "../support/world.ts";
import { refused } from "./support.ts";

const world = useWorld();
const MB = 1024 * 1024;
const ANN = { username: "ann" };
const TOO_LARGE = refused("too_large", /reply from Mock ID is over 1024 KB/);

/** A sign-in that needs all four endpoints. */
const signIn = () => world.signIn({ sub: "sub-ann" }, { userinfo: person("ann") });

/** The usual reply, padded with spaces, in chunks and so with no Content-Length. */
const paddedTo = (size) => async (_request, normal) => {
  const text = (await (await normal()).text()).padEnd(size);
  const headers = { "Content-Type": "application/json", "Transfer-Encoding": "chunked" };
  return new Response(new Blob([text]).stream(), { headers });
};

describe.each(["discovery", "token", "jwks", "userinfo"])("the reply from %s", (endpoint) => {
  it("may be 1 MB", async () => {
    world.provider.override[endpoint] = paddedTo(MB);
    expect(await signIn()).toMatchObject(ANN);
  });

  it("is refused at one byte more, though it states no length", async () => {
    world.provider.override[endpoint] = paddedTo(MB + 1);
    expect(await signIn()).toEqual(TOO_LARGE);
  });
});

describe("a reply that never ends", () => {
  const unending = (start, headers) => () =>
    new Response(new ReadableStream({ start: (body) => body.enqueue(Buffer.alloc(start, " ")) }), { headers });

  it("is refused as soon as it passes the limit", async () => {
    world.provider.override.token = unending(MB + 1);
    expect(await signIn()).toEqual(TOO_LARGE);
  });

  it("is refused unread when its stated length is over the limit", async () => {
    world.provider.override.token = unending(1, { "Content-Length": String(MB + 1) });
    expect(await signIn()).toEqual(TOO_LARGE);
  });
});

const groups = (count) => Array.from({ length: count }, (_, index) => `group-${index}`);

it.each([
  ["a subject of 255 characters", 255, (size) => ({ sub: "s".repeat(size) }), /subject is over 255/],
  ["an address of 254", 254, (size) => ({ email: "@example.org".padStart(size, "a") }), /address is over 254/],
  ["5,000 groups", 5000, (size) => ({ groups: groups(size) }), /over 5000 groups/],
])("takes %s, and no more", async (_what, limit, claims, reason) => {
  expect(await world.signIn(person("ann", claims(limit + 1)))).toEqual(refused("too_large", reason));
  expect(await world.signIn(person("ann", claims(limit)))).toMatchObject(ANN);
});

it("finds the admin group at the end of 5,000", async () => {
  expect(await world.signIn(person("ann", { groups: [...groups(4999), "admins"] }))).toEqual({ ...ANN, admin: true });
});

it("counts a compressed reply at its full size", async () => {
  world.provider.override.token = async (request, normal) => {
    const body = gzipSync(await (await paddedTo(MB + 1)(request, normal)).text());
    return new Response(body, { headers: { "Content-Encoding": "gzip", "Content-Length": String(body.length) } });
  };
  expect(await signIn()).toEqual(TOO_LARGE);
});
