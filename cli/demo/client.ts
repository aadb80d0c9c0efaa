import { randomUUID } from "node:crypto";
import * as v from "valibot";

export interface Account {
  username: string;
  role: string;
}

/** An app's side of a sign-in, as any Mastodon client does it. */
export interface Client {
  authorizeUrl(state?: string): string;
  /** `more` are further fields of the request, such as a PKCE verifier. */
  tokenFor(code: string, more?: Record<string, string>): Promise<string>;
  /** Exchanges the code, and asks the instance who has signed in. */
  redeem(code: string): Promise<Account>;
}

export async function registerClient(
  instance: string,
  redirectUri: string,
  name = "The demo app",
  scope = "read",
): Promise<Client> {
  async function ask<Output>(
    schema: v.GenericSchema<unknown, Output>,
    path: string,
    init: RequestInit,
  ): Promise<Output> {
    const reply = await fetch(instance + path, init);
    if (!reply.ok) throw new Error(`${path} answered ${reply.status}: ${await reply.text()}`);
    return v.parse(schema, await reply.json());
  }
  const post = (fields: Record<string, string>): RequestInit => ({ method: "POST", body: new URLSearchParams(fields) });

  const credentials = await ask(
    v.object({ client_id: v.string(), client_secret: v.string() }),
    "/api/v1/apps",
    post({ client_name: name, redirect_uris: redirectUri, scopes: scope }),
  );
  async function tokenFor(code: string, more: Record<string, string> = {}): Promise<string> {
    const grant = { ...credentials, grant_type: "authorization_code", code, redirect_uri: redirectUri, ...more };
    return (await ask(v.object({ access_token: v.string() }), "/oauth/token", post(grant))).access_token;
  }
  return {
    tokenFor,
    // A browser keeps GoToSocial's redirect for two minutes, so the address must differ each time.
    authorizeUrl(state = randomUUID()) {
      const query = {
        client_id: credentials.client_id,
        redirect_uri: redirectUri,
        response_type: "code",
        scope,
        state,
      };
      return `${instance}/oauth/authorize?${new URLSearchParams(query)}`;
    },
    async redeem(code) {
      const { username, role } = await ask(
        v.object({ username: v.string(), role: v.object({ name: v.string() }) }),
        "/api/v1/accounts/verify_credentials",
        { headers: { Authorization: `Bearer ${await tokenFor(code)}` } },
      );
      return { username, role: role.name };
    },
  };
}
