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
  /** Whether a refresh token works only once. */
  rotates = true;
  /** Over every token reply. `undefined` removes a field. */
  reply = {};
  /** The refresh tokens that the client has revoked. */
  revoked = [];
  #grants = new Map();
  #refreshTokens = new Map();
  #changes = new Map();
  #disabled = new Set();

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
    this.#changes.delete(claims.sub);
    this.#grants.set(code, { request, claims, userinfo, signToken });
    return `${request.redirect_uri}?${new URLSearchParams({ code, state: request.state, ...query })}`;
  }

  /** Changes what refreshes say of a person, until they next sign in. `undefined` removes a claim. */
  change(sub, claims) {
    this.#changes.set(sub, { ...this.#changes.get(sub), ...claims });
  }

  /** Refuses a person's refreshes with `invalid_grant`. */
  disable(sub) {
    this.#disabled.add(sub);
  }

  enable(sub) {
    this.#disabled.delete(sub);
  }

  /** A valid logout token, given `sub` or `sid`. Other claims go over the standard ones. */
  logoutToken(claims, signToken = (payload) => sign(payload, this.keys[0], { typ: "logout+jwt" })) {
    const events = { "http://schemas.openid.net/event/backchannel-logout": {} };
    return signToken({ ...this.#standardClaims(), jti: randomUUID(), events, ...claims });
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
        revocation_endpoint: `${this.issuer}/revoke`,
        ...this.metadata,
      }),
    jwks: () => Response.json({ keys: this.keys.map(({ jwk }) => jwk) }),
    token: (request) =>
      this.#forClient(request, (form) =>
        form.grant_type === "refresh_token" ? this.#refresh(form) : this.#redeem(form),
      ),
    revoke: (request) =>
      this.#forClient(request, ({ token }) => {
        if (this.#refreshTokens.delete(token)) this.revoked.push(token);
        return new Response(null);
      }),
    userinfo: (request) => {
      const grant = this.#grants.get(request.headers.get("Authorization")?.replace("Bearer ", ""));
      return grant ? Response.json({ sub: grant.claims.sub, ...grant.userinfo }) : new Response(null, { status: 401 });
    },
  };

  async #forClient(request, answer) {
    const form = Object.fromEntries(new URLSearchParams(await request.text()));
    const basic = request.headers.get("Authorization")?.replace("Basic ", "");
    const [, id, secret] = basic ? /^(.*?):(.*)$/.exec(Buffer.from(basic, "base64").toString()) : [];
    const client = basic
      ? { method: "basic", id, secret }
      : { method: "post", id: form.client_id, secret: form.client_secret, assertion: form.client_assertion };
    if (!(await this.acceptsClient(client))) return Response.json({ error: "invalid_client" }, { status: 401 });
    return answer(form);
  }

  #redeem(form) {
    const grant = this.#grants.get(form.code);
    const challenge = createHash("sha256")
      .update(form.code_verifier ?? "")
      .digest("base64url");
    if (grant?.request.code_challenge !== challenge || grant.request.redirect_uri !== form.redirect_uri) {
      return Response.json({ error: "invalid_grant" }, { status: 400 });
    }
    if (!this.reusableCodes) this.#grants.delete(form.code);
    this.issued.push(form.code_verifier);
    const offline = grant.request.scope.split(" ").includes("offline_access");
    return this.#tokens(grant, { nonce: grant.request.nonce }, offline && this.#newRefreshToken(grant));
  }

  #refresh({ refresh_token: token }) {
    const grant = this.#refreshTokens.get(token);
    if (!grant || this.#disabled.has(grant.claims.sub))
      return Response.json({ error: "invalid_grant" }, { status: 400 });
    if (this.rotates) this.#refreshTokens.delete(token);
    const changes = this.#changes.get(grant.claims.sub);
    const fresh = { ...grant, claims: { ...grant.claims, ...changes }, userinfo: { ...grant.userinfo, ...changes } };
    return this.#tokens(fresh, {}, this.rotates && this.#newRefreshToken(grant));
  }

  #newRefreshToken(grant) {
    const token = randomUUID();
    this.#refreshTokens.set(token, grant);
    return token;
  }

  async #tokens(grant, more, refreshToken) {
    const tokens = {
      access_token: randomUUID(),
      id_token: await grant.signToken({ ...this.#standardClaims(), ...more, ...grant.claims }),
      ...(refreshToken && { refresh_token: refreshToken }),
    };
    this.issued.push(...Object.values(tokens));
    this.#grants.set(tokens.access_token, grant);
    return Response.json({ ...tokens, token_type: "Bearer", ...this.reply });
  }

  #standardClaims() {
    const iat = Math.floor(this.now() / 1000);
    return { iss: this.metadata.issuer ?? this.issuer, aud: this.clientId, iat, exp: iat + 300 };
  }
}
