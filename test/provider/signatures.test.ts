import { createSign, generateKeyPairSync } from "node:crypto";
import { base64url, CompactEncrypt, generateKeyPair } from "jose";
import { describe, expect, it } from "vitest";
import { HOUR, MINUTE } from "../../src/lib/time.ts";
import { newKey, sign } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { refused, timesAsked } from "./support.ts";

const world = useWorld();
const ann = person("ann");
const ANN = { username: "ann" };
const NO_KEY = refused("invalid_id_token", /signature matches none of the provider's keys/);
const signedBy = (key) => ({ sign: (payload) => sign(payload, key) });

describe("algorithms", () => {
  it.each(["RS256", "RS512", "PS256", "ES256", "ES384", "ES512", "EdDSA", "Ed25519"])(
    "takes %s from the provider's key, and from no other",
    async (algorithm) => {
      world.provider.keys = [await newKey(algorithm, "one")];
      expect(await world.signIn(ann)).toMatchObject(ANN);
      expect(await world.signIn(ann, signedBy(await newKey(algorithm, "one")))).toEqual(NO_KEY);
    },
  );

  it("tells the operator to choose a signing key when the token is HS256", async () => {
    const key = { alg: "HS256", privateKey: Buffer.from(world.provider.clientSecret) };
    expect(await world.signIn(ann, signedBy(key))).toEqual(
      refused("invalid_id_token", /client secret \(HS256\).*choose a signing key/),
    );
  });

  it("tells the operator to turn encryption off when the token is encrypted", async () => {
    const { publicKey } = await generateKeyPair("ECDH-ES");
    const encrypt = async (payload) =>
      new CompactEncrypt(Buffer.from(await sign(payload, world.provider.keys[0])))
        .setProtectedHeader({ alg: "ECDH-ES", enc: "A256GCM" })
        .encrypt(publicKey);
    expect(await world.signIn(ann, { sign: encrypt })).toEqual(
      refused("invalid_id_token", /encrypted.*turn off encryption/),
    );
  });

  it("refuses a token that is no JWT", async () => {
    expect(await world.signIn(ann, { sign: () => "opaque" })).toEqual(refused("invalid_id_token", /not a JWT/));
  });

  it("ignores a key that the token brings along", async () => {
    const own = await newKey();
    expect(await world.signIn(ann, { sign: (payload) => sign(payload, own, { jwk: own.jwk }) })).toEqual(NO_KEY);
  });
});

describe("the key set", () => {
  it("may hold keys for encryption, of unknown kinds, and broken ones", async () => {
    const forEncryption = { ...(await newKey("RS256")).jwk, use: "enc", alg: "RSA-OAEP" };
    world.provider.keys.push(...[forEncryption, { kty: "AKP", pub: "AA" }, { kid: "bare" }].map((jwk) => ({ jwk })));
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("is fetched again when a key changes under the same id", async () => {
    await world.signIn(ann);
    world.provider.keys = [await newKey("ES256", world.provider.keys[0].kid)];
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("follows any number of real rotations in a minute", async () => {
    for (let rotations = 0; rotations < 6; rotations++) {
      world.provider.keys = [await newKey()];
      expect(await world.signIn(ann)).toMatchObject(ANN);
    }
  });

  it("is fetched in vain at most three times a minute, while known keys go on working", async () => {
    const unpublished = await newKey();
    await world.begin(world.browser());
    await expect.poll(() => timesAsked(world.provider, "jwks")).toBe(1);
    world.provider.calls = [];
    for (let tries = 0; tries < 6; tries++) expect(await world.signIn(ann, signedBy(unpublished))).toEqual(NO_KEY);
    expect(await world.signIn(ann)).toMatchObject(ANN);
    expect(timesAsked(world.provider, "jwks")).toBe(3);

    world.provider.keys = [unpublished];
    world.clockOffset = MINUTE;
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });

  it("stops vouching for a withdrawn key within an hour", async () => {
    const [withdrawn] = world.provider.keys;
    await world.signIn(ann);
    world.provider.keys = [await newKey()];
    world.clockOffset = HOUR;
    expect(await world.signIn(ann, signedBy(withdrawn))).toEqual(NO_KEY);
  });

  it.each([
    ["is empty", {}, /publishes no key/],
    ["is a web page", "<html>", /jwks_uri holds no key set/],
  ])("is named as the cause when it %s", async (_what, body, cause) => {
    world.provider.override.jwks = () => Response.json(body);
    expect((await world.signIn(ann)).cause).toMatch(cause);
  });

  it("is named as the cause when its RSA key has 1024 bits", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 1024 });
    world.provider.keys = [{ jwk: publicKey.export({ format: "jwk" }) }];
    const signWeakly = (payload) => {
      const signed = [{ alg: "RS256" }, payload].map((part) => base64url.encode(JSON.stringify(part))).join(".");
      return `${signed}.${createSign("sha256").update(signed).sign(privateKey, "base64url")}`;
    };
    expect(await world.signIn(ann, { sign: signWeakly })).toEqual(refused("invalid_id_token", /under 2048 bits/));
  });

  it("is asked for again after a failed fetch", async () => {
    world.provider.override.jwks = () => new Response("Down", { status: 503 });
    expect(await world.signIn(ann)).toEqual(refused("provider_unavailable", /did not give its keys \(status 503\)/));
    world.provider.override = {};
    expect(await world.signIn(ann)).toMatchObject(ANN);
  });
});
