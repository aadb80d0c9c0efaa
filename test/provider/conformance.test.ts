// The OpenID Foundation's relying-party modules, mirrored under their names. This is not certification.
import { describe, expect, it } from "vitest";
import { newKey, sign } from "../support/mock-provider.ts";
import { person, useWorld } from "../support/world.ts";
import { refused, requestToProvider, timesAsked, unsigned } from "./support.ts";

const world = useWorld();
const ANN = { username: "ann", admin: false };
const ann = person("ann");
const withoutKid = (key) => (payload) => sign(payload, { ...key, kid: undefined });

describe("accepts", () => {
  it("oidcc-client-test: asks for a code with state, nonce and PKCE, and signs the person in", async () => {
    const secret = expect.stringMatching(/^[\w-]{43}$/);
    expect(await requestToProvider(world)).toEqual({
      response_type: "code",
      client_id: "gotosocial_client",
      redirect_uri: `${world.url}/auth/callback`,
      scope: "openid email profile groups",
      state: secret,
      nonce: secret,
      code_challenge: secret,
      code_challenge_method: "S256",
    });
    expect(await world.signIn(ann)).toEqual(ANN);
  });

  it("idtoken-sig-rs256: takes an ID token signed with RS256", async () => {
    world.provider.keys = [await newKey("RS256")];
    expect(await world.signIn(ann)).toEqual(ANN);
  });

  it("kid-absent-single-jwks: uses the only key when the token names none", async () => {
    const key = await newKey("RS256");
    world.provider.keys = [{ jwk: { ...key.jwk, kid: undefined } }];
    expect(await world.signIn(ann, { sign: withoutKid(key) })).toEqual(ANN);
  });

  it("kid-absent-multiple-jwks: tries each key when the token names none", async () => {
    world.provider.keys = [await newKey("RS256"), await newKey("RS256")];
    expect(await world.signIn(ann, { sign: withoutKid(world.provider.keys[1]) })).toEqual(ANN);
    expect(await world.signIn(ann, { sign: withoutKid(await newKey("RS256")) })).toEqual(
      refused("invalid_id_token", /signature matches none/),
    );
  });

  it("scope-userinfo-claims: reads the claims of its scopes from userinfo", async () => {
    expect(await world.signIn({ sub: ann.sub }, { userinfo: ann })).toEqual(ANN);
  });

  it("client-secret-basic: authenticates with HTTP Basic", async () => {
    const { provider } = world;
    provider.acceptsClient = ({ method, secret }) => method === "basic" && secret === provider.clientSecret;
    expect(await world.signIn(ann)).toEqual(ANN);
    expect(timesAsked(provider, "token")).toBe(1);
  });

  it("discovery-openid-config: goes to the endpoints that discovery names", async () => {
    const { provider } = world;
    provider.metadata = { authorization_endpoint: `${provider.issuer}/elsewhere?tenant=7` };
    const { url } = await world.begin(world.browser());
    expect(url).toContain(`${provider.issuer}/elsewhere?tenant=7&response_type=code`);
  });

  it("discovery-jwks-uri-keys: fetches keys from the jwks_uri that discovery names", async () => {
    const elsewhere = await world.newProvider();
    world.provider.metadata = { jwks_uri: `${elsewhere.issuer}/jwks` };
    expect(await world.signIn(ann, { sign: (payload) => sign(payload, elsewhere.keys[0]) })).toEqual(ANN);
  });

  it("signing-key-rotation: follows a key that changed between two sign-ins", async () => {
    expect(await world.signIn(ann)).toEqual(ANN);
    world.provider.keys = [await newKey()];
    expect(await world.signIn(ann)).toEqual(ANN);
  });

  it("signing-key-rotation-just-before-signing: follows a key that changed during the sign-in", async () => {
    await world.signIn(ann);
    const rotateAndSign = async (payload) => {
      world.provider.keys = [await newKey()];
      return sign(payload, world.provider.keys[0]);
    };
    expect(await world.signIn(ann, { sign: rotateAndSign })).toEqual(ANN);
  });
});

describe("refuses", () => {
  async function expectRefusal(outcome, error, reason) {
    expect(await outcome).toEqual(refused(error, reason));
    expect(await world.sql("select id from users")).toEqual([]);
    expect(world.origin.users()).toEqual([]);
  }

  it.each([
    ["invalid-iss", "from another issuer", { iss: "https://other.example.org" }, /unexpected JWT "iss"/],
    ["missing-sub", "without a subject", { sub: undefined }, /"sub".* missing/],
    ["invalid-aud", "for another client", { aud: "another_client" }, /unexpected JWT "aud"/],
    ["missing-iat", "without a time of issue", { iat: undefined }, /"iat".* missing/],
    ["nonce-invalid", "with another nonce", { nonce: "another" }, /unexpected ID Token "nonce"/],
  ])("%s: an ID token %s", (_module, _what, claims, reason) =>
    expectRefusal(world.signIn({ ...ann, ...claims }), "invalid_id_token", reason),
  );

  it("invalid-sig-rs256: an ID token signed by another key under the provider's key id", async () => {
    world.provider.keys = [await newKey("RS256", "one")];
    const other = await newKey("RS256", "one");
    const outcome = world.signIn(ann, { sign: (payload) => sign(payload, other) });
    await expectRefusal(outcome, "invalid_id_token", /signature matches none/);
  });

  it("idtoken-sig-none: an unsigned ID token, even where discovery offers that", async () => {
    world.provider.metadata = { id_token_signing_alg_values_supported: ["none"] };
    await expectRefusal(world.signIn(ann, { sign: unsigned }), "invalid_id_token", /not signed/);
  });

  it("userinfo-invalid-sub: userinfo about someone else", async () => {
    const outcome = world.signIn({ sub: "someone" }, { userinfo: ann });
    await expectRefusal(outcome, "invalid_id_token", /userinfo reply was refused.*"sub"/);
  });

  it("discovery-issuer-mismatch: a discovery document that names another issuer", async () => {
    world.provider.metadata = { issuer: `${world.provider.issuer}/other` };
    await expectRefusal(world.signIn(ann), "misconfigured", /OIDC_ISSUER is not the issuer that its discovery/);
  });
});
