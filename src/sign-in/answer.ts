import type { ContentfulStatusCode } from "hono/utils/http-status";
import { settingsOf } from "../config/settings.ts";
import { asFailure } from "../contract/errors.ts";
import { ownPage, signInPath } from "../contract/paths.ts";
import type { Question } from "../contract/vocabulary.ts";
import type { View } from "../pages/layout.tsx";
import type { Asked } from "../pages/questions.tsx";
import type { SignIn } from "../users/admission/provision.ts";
import type { Context } from "../web/context.ts";
import { clearCookie, TICKET_COOKIE } from "../web/cookies.ts";
import { waitingApp } from "../web/gotosocial-cookie.ts";
import { readOwnForm } from "../web/middleware.ts";
import { render } from "../web/render.ts";
import { readSession } from "../web/session.ts";
import { enter } from "./enter.ts";
import type { Passage } from "./settle.ts";
import { arrivalOf, personOf, readTicket, staleForm, type Ticket } from "./ticket.ts";

export function showQuestion(
  c: Context,
  { provider, applicant, returnTo }: Ticket,
  page: (asked: Asked) => View,
  status?: ContentfulStatusCode,
): Promise<Response> {
  const who = applicant.email?.address ?? applicant.subject;
  const formsLeadTo = settingsOf(c.env).providers.map(({ issuer }) => issuer);
  return render(c, page({ who, person: personOf(provider, applicant.subject), returnTo }), { status, formsLeadTo });
}

/** The route that takes a question's form, from the person whom it was shown to. */
export function answered(
  handler: (c: Context, ticket: Ticket, form: URLSearchParams) => Promise<Response>,
): (c: Context) => Promise<Response> {
  return async (c) => {
    const form = await readOwnForm(c);
    const ticket = await readTicket(c, form.get("person"));
    if (ticket) return handler(c, ticket, form);

    c.set("returnTo", ownPage(form.get("to")));
    const session = await readSession(c);
    if (!session || form.get("person") !== personOf(session.provider, session.subject)) throw staleForm();
    return startOver(c, session.provider);
  };
}

/** Goes on with the sign-in that the ticket holds. The ticket stays while there is more to ask. */
export async function enterWith(
  c: Context,
  ticket: Ticket,
  answer: Pick<SignIn, "naming" | "existing">,
  prove?: (passage: Passage) => Promise<void>,
): Promise<Response | Question> {
  const entered = await enter(c, { ...arrivalOf(c, ticket), ...answer }, waitingApp(c), prove).catch((error) => {
    if (asFailure(error).reason !== "form_outdated") throw error;
    return startOver(c, ticket.provider);
  });
  if (typeof entered === "string") return entered;
  c.res = entered;
  clearCookie(c, TICKET_COOKIE);
  return c.res;
}

/** For the second half of a double click. The account is settled, and the provider vouches again for who is there. */
function startOver(c: Context, provider: string): Response {
  return c.redirect(signInPath(c.var.returnTo, { provider }), 303);
}
