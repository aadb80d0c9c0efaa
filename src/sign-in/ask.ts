import { settingsOf } from "../config/settings.ts";
import { isUsername } from "../contract/limits.ts";
import { databaseOf } from "../db/database.ts";
import { type Rejection, usernameForm } from "../pages/questions.tsx";
import { cleanUsername } from "../rules/username.ts";
import { firstFreeName } from "../users/allocation.ts";
import type { Context } from "../web/context.ts";
import { enterWith, showQuestion } from "./answer.ts";
import { readTicket, staleForm, type Ticket } from "./ticket.ts";

/** `GET /auth/username` */
export async function showNameForm(c: Context): Promise<Response> {
  const ticket = offered(c, await readTicket(c));
  return nameForm(c, ticket, ticket.suggestion);
}

/** `POST /auth/username` */
export async function submitName(c: Context, ticket: Ticket, form: URLSearchParams): Promise<Response> {
  const { suggestion } = offered(c, ticket);
  const typed = form.get("username")?.trim() ?? "";
  const name = typed.replace(/^@/, "").toLowerCase();
  if (!isUsername(name)) return nameForm(c, ticket, cleanUsername([typed, suggestion]), { typed, reason: "invalid" });

  const naming = { mode: "exact", name, reserved: settingsOf(c.env).reservedUsernames } as const;
  const entered = await enterWith(c, ticket, { naming });
  // After john1 comes john2, not john11.
  const stem = name.replace(/(?<=\D)[1-9]\d?$/, "");
  return typeof entered === "string" ? nameForm(c, ticket, stem, { typed: name, reason: "taken" }) : entered;
}

/** The ticket of another question must not let someone choose a name. */
function offered(c: Context, ticket: Ticket | undefined): Ticket {
  if (ticket && settingsOf(c.env).usernameMode === "ask") return ticket;
  throw staleForm();
}

async function nameForm(c: Context, ticket: Ticket, wish: string, rejection?: Rejection): Promise<Response> {
  const suggestion = await firstFreeName(databaseOf(c.env), wish, settingsOf(c.env).reservedUsernames);
  const form = { suggestion, rejection };
  return showQuestion(c, ticket, (asked) => usernameForm(asked, form), rejection && 422);
}
