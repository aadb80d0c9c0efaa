import type { FC } from "hono/jsx";
import { FIRST_PROVIDER } from "../../config/provider-settings.ts";
import { isOneOf, MISHAPS, REFUSALS } from "../../contract/vocabulary.ts";
import { refusal } from "../../rules/refusals.ts";
import type { FoundEvent, Page } from "../../rules/search.ts";
import type { Event } from "../../rules/users.ts";
import type { View } from "../layout.tsx";
import { type Named, providerName, Time } from "../parts.tsx";
import { adminView, More, Search, Table, userPath } from "./parts.tsx";
import { eventWords, search } from "./wording.ts";

interface Props {
  page: Page<FoundEvent>;
  query: URLSearchParams;
  providers: Named[];
}

export function eventsPage({ page, query, providers }: Props): View {
  const body = (
    <>
      <Search section="events" label={eventWords.searchLabel} query={query} only="refused" />
      <EventTable events={page.items} providers={providers} />
      <More section="events" query={query} page={page} />
    </>
  );
  return adminView("events", body);
}

export const EventTable: FC<{ events: FoundEvent[]; providers: Named[] }> = ({ events, providers }) => (
  <div class="events">
    <Table
      columns={[eventWords.when, eventWords.who, eventWords.what, eventWords.provider]}
      empty={eventWords.none}
      rows={events.map((event) => [
        <Time at={event.at} />,
        <Who {...event} />,
        <What {...describeEvent(event, providers)} />,
        // The subject is what `users link` asks for.
        [event.issuer ? providerName(providers, event.issuer) : eventWords.blank, <small>{event.subject}</small>],
      ])}
    />
  </div>
);

const Who: FC<FoundEvent> = ({ userId, username, email, byStranger }) => {
  if (!userId || !username) return <span>{email ?? eventWords.blank}</span>;
  const user = <a href={userPath(userId)}>@{username}</a>;
  return (
    <>
      {byStranger ? email : user}
      <small>{byStranger ? [`${search.stranger} `, user] : email}</small>
    </>
  );
};

const What: FC<ReturnType<typeof describeEvent>> = ({ what, cause, note }) => (
  <>
    {cause === undefined ? what : <strong class="bad">{what}</strong>}
    <small>{cause}</small>
    <small>{note}</small>
  </>
);

/** An event in words, for the page and the command alike. One with a `cause` is a problem. */
export function describeEvent(
  { kind, issuer, detail, actor, failure }: Omit<Event, "legacyAttempt">,
  providers: readonly { id: string; issuer: string }[],
): { what: string; cause?: string; note?: string } {
  const note = detail ?? undefined;
  if (isOneOf(REFUSALS, kind)) {
    const { code, message } = refusal(kind, providers.find((each) => each.issuer === issuer) ?? { id: FIRST_PROVIDER });
    return {
      what: actor ? eventWords.changeRefused(actor) : eventWords.refused,
      cause: failure ?? `${code}: ${message}`,
      note,
    };
  }
  if (isOneOf(MISHAPS, kind) || failure) {
    return { what: kind === "refused" ? eventWords.refused : eventWords.unfinished, cause: failure ?? "", note };
  }
  return {
    what: eventWords.kinds[kind] + (detail ? `: ${detail}` : ""),
    note: actor ? eventWords.by(actor) : undefined,
  };
}
