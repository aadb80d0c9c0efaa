import type { FC } from "hono/jsx";
import { FIRST_PROVIDER, type ProviderSettings } from "../../config/provider-settings.ts";
import { allowListText, explainRefusal } from "../../contract/refusal-wording.ts";
import { isOneOf, MISHAPS, REFUSALS } from "../../contract/vocabulary.ts";
import type { FoundEvent, Page } from "../../rules/search.ts";
import type { Event } from "../../rules/users.ts";
import type { View } from "../layout.tsx";
import { providerName, Time } from "../parts.tsx";
import { adminView, More, Search, Table, userPath } from "./parts.tsx";
import { eventWords, search } from "./wording.ts";

interface Props {
  page: Page<FoundEvent>;
  query: URLSearchParams;
  providers: ProviderSettings[];
}

export function eventsPage({ page, query, providers }: Props): View {
  const body = (
    <>
      <Search section="events" label={eventWords.searchLabel} query={query} options={["refused", "acting"]} />
      <EventTable events={page.items} providers={providers} />
      <More section="events" query={query} page={page} />
    </>
  );
  return adminView("events", body);
}

export const EventTable: FC<{ events: FoundEvent[]; providers: ProviderSettings[] }> = ({ events, providers }) => (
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
  { kind, issuer, detail, actor, failure }: Event,
  providers: readonly ProviderSettings[],
): { what: string; cause?: string; note?: string } {
  const note = detail ?? undefined;
  if (isOneOf(REFUSALS, kind)) {
    const provider = providers.find((each) => each.issuer === issuer);
    const cause = failure ?? explainRefusal(kind, provider ?? { id: FIRST_PROVIDER }).join(": ");
    // It comes last, so that it stands next to the person's own groups in the note.
    const allowed = provider && allowListText(kind, provider);
    return {
      what: actor ? eventWords.changeRefused(actor) : eventWords.refused,
      cause: allowed ? `${cause} ${allowed}` : cause,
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
