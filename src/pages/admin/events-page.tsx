import type { FC } from "hono/jsx";
import type { FoundEvent } from "../../users/search/events.ts";
import type { Page } from "../../users/search/paging.ts";
import type { View } from "../layout.tsx";
import { type Named, providerName, Time } from "../parts.tsx";
import { events as words } from "../wording/admin.ts";
import { search } from "../wording/search.ts";
import { describeEvent } from "./describe-event.ts";
import { adminView, More, Search, Table, userPath } from "./parts.tsx";

interface Props {
  page: Page<FoundEvent>;
  query: URLSearchParams;
  providers: Named[];
}

export function eventsPage({ page, query, providers }: Props): View {
  const body = (
    <>
      <Search section="events" label={words.searchLabel} query={query} only="refused" />
      <EventTable events={page.items} providers={providers} />
      <More section="events" query={query} page={page} />
    </>
  );
  return adminView("events", body);
}

export const EventTable: FC<{ events: FoundEvent[]; providers: Named[] }> = ({ events, providers }) => (
  <div class="events">
    <Table
      columns={[words.when, words.who, words.what, words.provider]}
      empty={words.none}
      rows={events.map((event) => [
        <Time at={event.at} />,
        <Who {...event} />,
        <What {...describeEvent(event, providers)} />,
        // The subject is what `users link` asks for.
        [event.issuer ? providerName(providers, event.issuer) : words.blank, <small>{event.subject}</small>],
      ])}
    />
  </div>
);

const Who: FC<FoundEvent> = ({ userId, username, email, byStranger }) => {
  if (!userId || !username) return <span>{email ?? words.blank}</span>;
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
