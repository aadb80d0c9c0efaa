import { randomUUID } from "node:crypto";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { html, raw } from "hono/html";
import { exportJWK, generateKeyPair } from "jose";
import type { Configuration, default as Provider } from "oidc-provider";
import { type Html, page } from "./page.ts";
import { PEOPLE } from "./people.ts";
import { memoryStore } from "./provider-store.ts";
import { listen, type Running } from "./serve.ts";

const ACTOR = "The demo's OpenID Connect provider";
const HOUR = 3600;

/** How the names of its session cookies begin. */
export const SESSION_COOKIE = "demo-provider-";

export interface DemoProvider extends Running {
  clientId: string;
  clientSecret: string;
}

/** A real provider, the oidc-provider package, whose sign-in page has a button for each of the demo's people. */
export async function startProvider(redirectUri: string, { logout = true } = {}): Promise<DemoProvider> {
  const OidcProvider = await loadQuietly();
  let handle: RequestListener = (_request, response) => response.end();
  const server = await listen((request, response) => handle(request, response));
  const client = { clientId: "gotosocial_client", clientSecret: randomUUID() };
  const provider = new OidcProvider(server.url, await configuration(client, redirectUri, logout));
  const callback = provider.callback();

  handle = (request, response) => {
    if (!request.url?.startsWith("/interaction/")) return callback(request, response);
    return interact(provider, client.clientId, request, response).catch(() => {
      return send(
        response.writeHead(400, HTML),
        notice("This sign-in is over", "Go back to the demo app and start again."),
      );
    });
  };
  return { ...server, ...client };
}

/** On Node 20 the package warns as it loads. What the demo uses of it is tested there. */
async function loadQuietly(): Promise<typeof Provider> {
  const { warn } = console;
  console.warn = () => undefined;
  try {
    return (await import("oidc-provider")).default;
  } finally {
    console.warn = warn;
  }
}

async function interact(
  provider: Provider,
  clientId: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  await provider.interactionDetails(request, response);
  const accountId = new URL(request.url ?? "", provider.issuer).searchParams.get("as");
  if (accountId === null) return send(response.writeHead(200, HTML), choicePage());
  if (accountId === "") return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId, clientId });
  grant.addOIDCScope("openid email profile groups");
  return provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

async function configuration(
  client: { clientId: string; clientSecret: string },
  redirectUri: string,
  logout: boolean,
): Promise<Configuration> {
  const { privateKey } = await generateKeyPair("RS256", { extractable: true });
  return {
    clients: [
      {
        client_id: client.clientId,
        client_secret: client.clientSecret,
        redirect_uris: [redirectUri],
        post_logout_redirect_uris: [new URL("/auth/account/signed_out", redirectUri).href],
      },
    ],
    adapter: memoryStore,
    jwks: { keys: [await exportJWK(privateKey)] },
    // Cookies are not kept apart by port, so each provider needs a name of its own.
    cookies: { keys: [randomUUID()], names: { session: SESSION_COOKIE + randomUUID() } },
    claims: { email: ["email", "email_verified"], profile: ["preferred_username"], groups: ["groups"] },
    ttl: { AccessToken: HOUR, Grant: HOUR, IdToken: HOUR, Interaction: HOUR, Session: HOUR },
    findAccount(_context, accountId) {
      const person = PEOPLE.find(({ claims }) => claims.sub === accountId);
      return person && { accountId, claims: () => ({ groups: [], ...person.claims, email_verified: true }) };
    },
    // Its own pages load a font from another host.
    features: {
      devInteractions: { enabled: false },
      rpInitiatedLogout: {
        enabled: logout,
        async logoutSource(context, form) {
          const button = html`<button class="primary" form="op.logoutForm" name="logout" value="yes">Yes, sign out</button>`;
          context.body = String(await page(ACTOR, "Sign out at the provider?", html`${raw(form)}${button}`));
        },
        async postLogoutSuccessSource(context) {
          context.body = String(await notice("Signed out at the provider", "You can close this page."));
        },
      },
    },
    async renderError(context, { error, error_description }) {
      context.body = String(await notice(error, error_description ?? ""));
    },
  };
}

function choicePage(): Html {
  const rows = PEOPLE.map(
    ({ claims, story }) => html`<li>
      <div><strong>${claims.preferred_username}</strong><small>${claims.email}</small><small>${story}</small></div>
      <form><button class="primary" name="as" value="${claims.sub}" aria-label="Sign in as ${claims.email}">Sign in</button></form>
    </li>`,
  );
  return page(ACTOR, "Who are you?", html`<ul class="rows">${rows}</ul><p><a href="?as=">Cancel</a></p>`);
}

const HTML = { "Content-Type": "text/html; charset=utf-8" };
const notice = (title: string, text: string): Html => page(ACTOR, title, html`<p>${text}</p>`);

async function send(response: ServerResponse, content: Html): Promise<void> {
  response.end(String(await content));
}
