import { html } from "hono/html";
import { type Html, page } from "../page.ts";

const ACTOR = "A stand-in for GoToSocial";

function form(action: string, fields: string[], button: string): Html {
  const inputs = fields.map((name) => html`<label>${name}<input name="${name}"></label>`);
  return html`<form class="stack" action="${action}" method="POST">${inputs}<button class="primary">${button}</button></form>`;
}

export function consentPage(username: string, app: string): Html {
  const body = html`<p>Hi <b>${username}</b>!</p><p>${app} asks to read your account.</p>${form("/oauth/authorize", [], "Allow")}`;
  return page(ACTOR, "Authorize the app", body);
}

export const outOfBandPage = (username: string, code: string): Html =>
  page(ACTOR, "Your code", html`<p>Hi <b>${username}</b>!</p><p>Paste this into the app:</p><code>${code}</code>`);
export const namePage = (): Html => page(ACTOR, "Pick a name", form("/oauth/finalize", ["username", "name"], "Create"));
export const passwordPage = (): Html =>
  page(ACTOR, "Sign in", form("/auth/sign_in", ["username", "password"], "Sign in"));
export const secondFactorPage = (username: string): Html =>
  page(ACTOR, "Second factor", html`<p>Hi <b>${username}</b>!</p>${form("/auth/2fa", ["code"], "Send")}`);
export const errorPage = (status: number): Html =>
  page(ACTOR, `Error ${status}`, html`<p>The request was refused.</p>`);
