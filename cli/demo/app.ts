import { Hono } from "hono";
import { deleteCookie, getCookie } from "hono/cookie";
import { html } from "hono/html";
import type { Client } from "./client.ts";
import { type Html, page } from "./page.ts";
import { SESSION_COOKIE } from "./provider.ts";

export const APP_PATH = "/demo";
const ACTOR = "The demo app";

/** A tiny app that signs in to the instance and shows what the instance says of the account. */
export function demoApp(client: () => Client, originLabel: string): Hono {
  const actions = (label: string, path = "sign-in"): Html => html`<div class="actions">
    <a class="button primary" href="${APP_PATH}/${path}">${label}</a>
    <a class="button" href="/auth/account">Account page</a>
    <a class="button" href="/auth/admin">Admin pages</a>
  </div>`;

  return new Hono({ strict: false })
    .basePath(APP_PATH)
    .get("/", (c) => {
      const intro = html`<p>This app signs in to ${originLabel}, through the Worker and a real OpenID Connect provider.
        Try each person there, and see which account they get.</p>`;
      return c.html(page(ACTOR, "Try gts-edge-auth", html`${intro}${actions("Sign in")}`));
    })
    .get("/sign-in", (c) => c.redirect(client().authorizeUrl()))
    .get("/someone-else", (c) => {
      // The provider would let the same person straight in, so this plays another's browser.
      for (const name of Object.keys(getCookie(c))) if (name.startsWith(SESSION_COOKIE)) deleteCookie(c, name);
      return c.redirect(client().authorizeUrl());
    })
    .get("/signed-in", async (c) => {
      const account = await client()
        .redeem(c.req.query("code") ?? "")
        .catch(() => undefined);
      if (!account) return c.html(page(ACTOR, "That code is spent", actions("Sign in again")), 400);
      const report = html`<p>According to ${originLabel}, your role is <strong>${account.role}</strong>.</p>`;
      return c.html(
        page(ACTOR, `Signed in as @${account.username}`, html`${report}${actions("Try someone else", "someone-else")}`),
      );
    });
}
