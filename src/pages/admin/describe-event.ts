import { FIRST_PROVIDER } from "../../config/provider-settings.ts";
import { isOneOf, MISHAPS, REFUSALS } from "../../contract/vocabulary.ts";
import { refusal } from "../../rules/refusals.ts";
import type { Event } from "../../users/events.ts";
import { events as words } from "../wording/admin.ts";

/** An event in words, for the page and the command alike. One with a `cause` is a problem. */
export function describeEvent(
  { kind, issuer, detail, actor, failure }: Omit<Event, "legacyAttempt">,
  providers: readonly { id: string; issuer: string }[],
): { what: string; cause?: string; note?: string } {
  const note = detail ?? undefined;
  if (isOneOf(REFUSALS, kind)) {
    const { code, message } = refusal(kind, providers.find((each) => each.issuer === issuer) ?? { id: FIRST_PROVIDER });
    return { what: actor ? words.changeRefused(actor) : words.refused, cause: failure ?? `${code}: ${message}`, note };
  }
  if (isOneOf(MISHAPS, kind) || failure) {
    return { what: kind === "refused" ? words.refused : words.unfinished, cause: failure ?? "", note };
  }
  return { what: words.kinds[kind] + (detail ? `: ${detail}` : ""), note: actor ? words.by(actor) : undefined };
}
