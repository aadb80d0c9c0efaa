import { createHash, randomUUID } from "node:crypto";
import { exportJWK, generateKeyPair, SignJWT } from "jose";

export async function newKey(alg = "ES256", kid = randomUUID()) {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return { alg, kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid, use: "sig" } };
}

export function sign(payload, { alg, kid, privateKey }, header = {}) {
  return new SignJWT(payload).setProtectedHeader({ alg, kid, ...header }).sign(privateKey);
}

/** A provider that says whatever a test wants, rightly or wrongly. Each has its own issuer, so no cache is shared. */
export class MockProvider {
  clientId = "gotosocial_client";
  clientSecret = `secret-${randomUUID()}`;
  /** The first one signs. */
  keys = [];
  /** Over the discovery document. */
  metadata = {};
  /** By endpoint: `(request, normalReply) => Response`. */
  override = {};
  /** The endpoints that were asked, in order. */
  calls = [];
  /** Every code and token it has given out. */
  issued = [];
  reusableCodes = false;
  #grants = new Map();

  constructor(
    readonly issuer,
    readonly now,
  ) {}

  /** Replace it to hold the client to one method. */
  acceptsClient = ({ id, secret }) => id === this.clientId && decodeURIComponent(secret) === this.clientSecret;

  settings(prefix = "OIDC_", name = "Mock ID") {
    const values = { IDP_NAME: name, ISSUER: this.issuer, CLIENT_ID: this.clientId, CLIENT_SECRET: this.clientSecret };
    return Object.fromEntries(Object.entries(values).map(([key, value]) => [prefix + key, value]));
  }

  /** The person signs in at `authorizeUrl`. `sign` may make the ID token its own way. Gives the callback's address. */
  approve(
    authorizeUrl,
    { claims, userinfo = {}, sign: signToken = (payload) => sign(payload, this.keys[0]), query = {} },
  ) {
    const request = Object.fromEntries(new URL(authorizeUrl).searchParams);
    const code = randomUUID();
    this.issued.push(code);
    this.#grants.set(code, { request, claims, userinfo, signToken });
    return `${request.redirect_uri}?${new URLSearchParams({ code, state: request.state, ...query })}`;
  }

  async handle(endpoint, request) {
    const name = endpoint === ".well-known/openid-configuration" ? "discovery" : endpoint;
    this.calls.push(name);
    const normal = () => this.#endpoints[name]?.(request) ?? new Response("Not found", { status: 404 });
    return this.override[name] ? this.override[name](request, normal) : normal();
  }

  #endpoints = {
    discovery: () =>
      Response.json({
        issuer: this.issuer,
        authorization_endpoint: `${this.issuer}/authorize`,
        token_endpoint: `${this.issuer}/token`,
        userinfo_endpoint: `${this.issuer}/userinfo`,
        jwks_uri: `${this.issuer}/jwks`,
        ...this.metadata,
      }),
    jwks: () => Response.json({ keys: this.keys.map(({ jwk }) => jwk) }),
    token: (request) => this.#token(request),
    userinfo: (request) => {
      const grant = this.#grants.get(request.headers.get("Authorization")?.replace("Bearer ", ""));
      return grant ? Response.json({ sub: grant.claims.sub, ...grant.userinfo }) : new Response(null, { status: 401 });
    },
  };

  async #token(request) {
    const form = Object.fromEntries(new URLSearchParams(await request.text()));
    const basic = request.headers.get("Authorization")?.replace("Basic ", "");
    const [, id, secret] = basic ? /^(.*?):(.*)$/.exec(Buffer.from(basic, "base64").toString()) : [];
    const client = basic
      ? { method: "basic", id, secret }
      : { method: "post", id: form.client_id, secret: form.client_secret };
    if (!this.acceptsClient(client)) return Response.json({ error: "invalid_client" }, { status: 401 });

    const grant = this.#grants.get(form.code);
    const challenge = createHash("sha256")
      .update(form.code_verifier ?? "")
      .digest("base64url");
    if (grant?.request.code_challenge !== challenge || grant.request.redirect_uri !== form.redirect_uri) {
      return Response.json({ error: "invalid_grant" }, { status: 400 });
    }
    if (!this.reusableCodes) this.#grants.delete(form.code);

    const iat = Math.floor(this.now() / 1000);
    const standard = {
      iss: this.metadata.issuer ?? this.issuer,
      aud: this.clientId,
      iat,
      exp: iat + 300,
      nonce: grant.request.nonce,
    };
    const tokens = { access_token: randomUUID(), id_token: await grant.signToken({ ...standard, ...grant.claims }) };
    this.issued.push(form.code_verifier, ...Object.values(tokens));
    this.#grants.set(tokens.access_token, grant);
    return Response.json({ ...tokens, token_type: "Bearer" });
  }
}
