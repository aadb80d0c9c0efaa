import * as v from "valibot";
import { settingsOf } from "../config/settings.ts";
import type { Context } from "../context.ts";
import { randomToken } from "../crypto.ts";
import { databaseOf } from "../db/database.ts";
import { Failure } from "../failure.ts";
import { clearCookie, TICKET_COOKIE } from "../http/cookies.ts";
import { readOwnForm } from "../http/same-origin.ts";
import { readSealed, writeSealed } from "../http/sealed-cookies.ts";
import { hostOf, render } from "../pages/layout.tsx";
import { type Rejection, usernameForm } from "../pages/username-form.tsx";
import { MINUTE } from "../time.ts";
import { Applicant, type Arrival } from "../users/admission/applicant.ts";
import { firstFreeName } from "../users/allocation.ts";
import { cleanUsername, isUsername } from "../users/username.ts";
import { enter } from "./enter.ts";
import { waitingApp } from "./origin-cookie.ts";
import { providerNamed } from "./start.ts";

const LIFETIME = 30 * MINUTE;

/** Holds the person's place while they think, so that nothing is created or reserved until they answer. */
const Ticket = v.object({
  /** Its attempt's key, under the name that cookies in use have. */
  attempt: v.string(),
  provider: v.string(),
  applicant: Applicant,
  suggestion: v.string(),
  expiresAt: v.number(),
});

type Ticket = v.InferOutput<typeof Ticket>;

export async function askForName(c: Context, { provider, applicant }: Arrival, suggestion: string): Promise<Response> {
  await issueTicket(c, { provider: provider.id, applicant, suggestion, expiresAt: Date.now() + LIFETIME });
  return c.redirect("/auth/username");
}

/** `GET /auth/username` */
export async function showNameForm(c: Context): Promise<Response> {
  const ticket = await readTicket(c);
  return nameForm(c, ticket, ticket.suggestion);
}

/** `POST /auth/username` */
export async function submitName(c: Context): Promise<Response> {
  const typed = (await readOwnForm(c)).get("username")?.trim() ?? "";
  const ticket = await readTicket(c);
  const name = typed.replace(/^@/, "").toLowerCase();
  if (!isUsername(name))
    return nameForm(c, ticket, cleanUsername([typed, ticket.suggestion]), { typed, reason: "invalid" });

  const provider = providerNamed(c, ticket.provider);
  c.set("signIn", { provider: provider.id });
  const naming = { mode: "exact", name, reserved: settingsOf(c.env).reservedUsernames } as const;
  const signIn = {
    attemptKey: ticket.attempt,
    requestId: c.var.requestId,
    provider,
    applicant: ticket.applicant,
    naming,
  };
  const entered = await enter(c, signIn, waitingApp(c));
  if (entered === "needs_name") {
    await issueTicket(c, ticket);
    return nameForm(c, ticket, name, { typed: name, reason: "taken" });
  }
  c.res = entered;
  clearCookie(c, TICKET_COOKIE);
  return c.res;
}

/** D1 takes each key once, so every answer needs a new one. */
function issueTicket(c: Context, ticket: Omit<Ticket, "attempt">): Promise<void> {
  const fresh: Ticket = { ...ticket, attempt: randomToken() };
  return writeSealed(c, TICKET_COOKIE, fresh);
}

async function readTicket(c: Context): Promise<Ticket> {
  const ticket = await readSealed(c, TICKET_COOKIE, Ticket);
  if (!ticket) throw new Failure("sign_in_expired", "The username form was sent already, or is over 30 minutes old.");
  return ticket;
}

async function nameForm(c: Context, { applicant }: Ticket, wish: string, rejection?: Rejection): Promise<Response> {
  const free = await firstFreeName(databaseOf(c.env), wish, settingsOf(c.env).reservedUsernames);
  const form = usernameForm({
    who: applicant.email?.address ?? applicant.subject,
    suggestion: free,
    rejection,
    host: hostOf(c),
  });
  return render(c, form, { status: rejection ? 422 : 200 });
}
