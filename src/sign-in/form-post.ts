import { readForm } from "../lib/http.ts";
import type { Context } from "../web/context.ts";

const FIELDS = ["code", "state", "iss", "error", "error_description"];

/** `POST /auth/callback`, from a provider that answers with a form. Only the GET that follows has our cookies. */
export async function redirectFormPost(c: Context): Promise<Response> {
  const answer = [...(await readForm(c.req.raw))].filter(([name]) => FIELDS.includes(name));
  return c.redirect(`/auth/callback?${new URLSearchParams(answer)}`, 303);
}
