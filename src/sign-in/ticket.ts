import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import { randomToken } from "../lib/crypto.ts";
import { MINUTE } from "../lib/time.ts";
import { Applicant, type Arrival } from "../users/admission/applicant.ts";
import { sizeOf } from "../users/admission/arrived.ts";
import type { Context } from "../web/context.ts";
import { readSealed, TICKET_COOKIE, writeSealed } from "../web/cookies.ts";
import { providerNamed } from "./start.ts";

const LIFETIME = 30 * MINUTE;

/** Sealing adds a third, and a browser drops a cookie of over 4 KB. */
const MOST_BYTES = 2950;

/** Holds the person's place while they think, so that nothing is created or reserved until they answer. */
const Ticket = v.object({
  provider: v.string(),
  applicant: Applicant,
  refresh: v.optional(v.object({ sealed: v.string(), expiresAt: v.optional(v.number()) })),
  sid: v.optional(v.string()),
  suggestion: v.string(),
  returnTo: v.optional(v.string()),
  expiresAt: v.number(),
});

export type Ticket = v.InferOutput<typeof Ticket>;

export function issueTicket(c: Context, arrival: Arrival, suggestion: string): Promise<void> {
  const { provider, applicant, refresh, sid } = arrival;
  const ticket: Ticket = {
    provider: provider.id,
    applicant,
    refresh,
    sid,
    suggestion,
    returnTo: c.var.returnTo,
    expiresAt: Date.now() + LIFETIME,
  };
  const lighter = { ...ticket, applicant: { ...applicant, arrived: undefined } };
  // Without its token, a person is re-checked only from their next sign-in.
  const lightest = { ...lighter, refresh: undefined };
  return writeSealed(c, TICKET_COOKIE, [ticket, lighter].find((each) => sizeOf(each) <= MOST_BYTES) ?? lightest);
}

/** A browser has one ticket, and may have a form open for each of two people. So a form says whom it was `shownTo`. */
export async function readTicket(c: Context, shownTo?: string | null): Promise<Ticket | undefined> {
  const ticket = await readSealed(c, TICKET_COOKIE, Ticket);
  // The first release's forms name nobody.
  if (!ticket || (shownTo && shownTo !== personOf(ticket.provider, ticket.applicant.subject))) return undefined;
  c.set("returnTo", ticket.returnTo);
  return ticket;
}

export const personOf = (provider: string, subject = ""): string => encodeURIComponent(`${provider} ${subject}`);

/** A ticket can be sent again, so an answer must never be enough to open an account: see `form_outdated`. */
export function arrivalOf(c: Context, { provider, applicant, refresh, sid }: Ticket): Arrival {
  c.set("signIn", { provider });
  const { requestId } = c.var;
  return { attemptKey: randomToken(), requestId, provider: providerNamed(c, provider), applicant, refresh, sid };
}

export function staleForm(): Failure {
  return new Failure(
    "sign_in_expired",
    "The form was sent already, is over 30 minutes old, or another sign-in has begun in this browser.",
  );
}
