import { settingsOf } from "../config/settings.ts";
import { asFailure, type Failure } from "../contract/errors.ts";
import { isOneOf } from "../contract/vocabulary.ts";
import { existingPage, SETBACKS, type Setback } from "../pages/questions.tsx";
import type { Context } from "../web/context.ts";
import { loginIn } from "../web/password.ts";
import { enterWith, showQuestion } from "./answer.ts";
import { namingFor } from "./naming.ts";
import { proveAccount } from "./prove.ts";
import { providerNamed } from "./start.ts";
import { readTicket, staleForm, type Ticket } from "./ticket.ts";

// "I already have an account here", for a new identity that its address has not linked.

/** `GET /auth/existing` */
export async function showExistingForm(c: Context): Promise<Response> {
  return existingForm(c, offered(c, await readTicket(c)));
}

/** `POST /auth/existing` */
export async function submitExisting(c: Context, ticket: Ticket, form: URLSearchParams): Promise<Response> {
  const naming = namingFor(offered(c, ticket).suggestion, settingsOf(c.env));
  const login = loginIn(form);
  try {
    const entered = await (form.has("none")
      ? enterWith(c, ticket, { naming, existing: "none" })
      : enterWith(c, ticket, { naming }, (passage) => proveAccount(passage, login, form.get("code")?.trim() ?? "")));
    return typeof entered === "string" ? c.redirect("/auth/username", 303) : entered;
  } catch (error) {
    const { reason = "", status } = asFailure(error);
    if (form.has("none") || !isOneOf(SETBACKS, reason)) throw error;
    return existingForm(c, ticket, { reason, address: login.username }, status);
  }
}

function offered(c: Context, ticket: Ticket | undefined): Ticket {
  if (ticket && providerNamed(c, ticket.provider).linkByPassword) return ticket;
  throw staleForm();
}

function existingForm(c: Context, ticket: Ticket, setback?: Setback, status?: Failure["status"]): Promise<Response> {
  return showQuestion(c, ticket, (asked) => existingPage(asked, setback), status);
}
