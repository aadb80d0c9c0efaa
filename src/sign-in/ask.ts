import { settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { databaseOf } from "../db/database.ts";
import { asFailure } from "../failure.ts";
import { clearCookie, TICKET_COOKIE } from "../http/cookies.ts";
import { readOwnForm } from "../http/same-origin.ts";
import { hostOf, render } from "../pages/layout.tsx";
import { type Rejection, usernameForm } from "../pages/username-form.tsx";
import { readSession } from "../session/session.ts";
import type { Arrival } from "../users/admission/applicant.ts";
import { firstFreeName } from "../users/allocation.ts";
import { cleanUsername, isUsername } from "../users/username.ts";
import { enter } from "./enter.ts";
import { ownPage, signInPath } from "./errand.ts";
import { waitingApp } from "./origin-cookie.ts";
import { arrivalOf, issueTicket, personOf, readTicket, staleForm, type Ticket } from "./ticket.ts";

export async function askForName(c: Context, arrival: Arrival, suggestion: string): Promise<Response> {
  await issueTicket(c, arrival, suggestion);
  return c.redirect("/auth/username");
}

/** `GET /auth/username` */
export async function showNameForm(c: Context): Promise<Response> {
  const ticket = await readTicket(c);
  if (!ticket) throw staleForm();
  return nameForm(c, ticket, ticket.suggestion);
}

/** `POST /auth/username` */
export async function submitName(c: Context): Promise<Response> {
  const form = await readOwnForm(c);
  const ticket = await readTicket(c, form.get("person"));
  if (ticket) return takeName(c, ticket, form.get("username")?.trim() ?? "");

  c.set("errand", ownPage(form.get("to")));
  const session = await readSession(c);
  if (!session || form.get("person") !== personOf(session.provider, session.subject)) throw staleForm();
  return startOver(c, session.provider);
}

async function takeName(c: Context, ticket: Ticket, typed: string): Promise<Response> {
  const name = typed.replace(/^@/, "").toLowerCase();
  if (!isUsername(name))
    return nameForm(c, ticket, cleanUsername([typed, ticket.suggestion]), { typed, reason: "invalid" });

  const naming = { mode: "exact", name, reserved: settingsOf(c.env).reservedUsernames } as const;
  const entered = await enter(c, { ...arrivalOf(c, ticket), naming }, waitingApp(c)).catch((error) => {
    if (asFailure(error).reason !== "form_outdated") throw error;
    return startOver(c, ticket.provider);
  });
  // After john1 comes john2, not john11.
  const stem = name.replace(/(?<=\D)[1-9]\d?$/, "");
  if (entered === "needs_name") return nameForm(c, ticket, stem, { typed: name, reason: "taken" });
  c.res = entered;
  clearCookie(c, TICKET_COOKIE);
  return c.res;
}

/** For the second half of a double click. The name is settled, and the provider vouches again for who is there. */
function startOver(c: Context, provider: string): Response {
  return c.redirect(signInPath(c.var.errand, { provider }), 303);
}

async function nameForm(c: Context, ticket: Ticket, wish: string, rejection?: Rejection): Promise<Response> {
  const { provider, applicant, errand } = ticket;
  const { reservedUsernames, providers } = settingsOf(c.env);
  const form = usernameForm({
    who: applicant.email?.address ?? applicant.subject,
    person: personOf(provider, applicant.subject),
    errand,
    suggestion: await firstFreeName(databaseOf(c.env), wish, reservedUsernames),
    rejection,
    host: hostOf(c),
  });
  return render(c, form, { status: rejection ? 422 : 200, formsLeadTo: providers.map(({ issuer }) => issuer) });
}
