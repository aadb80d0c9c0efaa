import type { FC } from "hono/jsx";
import { FIRST_PROVIDER } from "../../config/provider-settings.ts";
import { isOneOf, MISHAPS, REFUSALS } from "../../db/vocabulary.ts";
import type { Page } from "../../users/directory.ts";
import type { Event } from "../../users/events.ts";
import { refusal } from "../../users/refusals.ts";
import type { View } from "../layout.tsx";
import { type Named, providerName, Time } from "../parts.tsx";
import { events as words } from "../wording/admin.ts";
import { adminView, NextPage, Search, Table } from "./parts.tsx";

interface Props {
  page: Page<Event>;
  search: string;
  providers: Named[];
}

export function eventsPage({ page, search, providers }: Props): View {
  const body = (
    <>
      <Search section="events" label={words.searchLabel} search={search} />
      <EventTable events={page.items} providers={providers} />
      <NextPage section="events" search={search} next={page.next} />
    </>
  );
  return adminView("events", body);
}

export const EventTable: FC<{ events: Event[]; providers: Named[] }> = ({ events, providers }) => (
  <Table
    columns={[words.when, words.who, words.what, words.provider]}
    empty={words.none}
    rows={events.map((event) => [
      <Time at={event.at} />,
      <Who event={event} />,
      <What event={event} providers={providers} />,
      // The subject is what `users link` asks for.
      [event.issuer ? providerName(providers, event.issuer) : words.blank, <small>{event.subject}</small>],
    ])}
  />
);

const Who: FC<{ event: Event }> = ({ event: { userId, username, email } }) =>
  username ? (
    <>
      <a href={`/auth/admin/users/${userId}`}>@{username}</a>
      <small>{email}</small>
    </>
  ) : (
    <span>{email ?? words.blank}</span>
  );

const What: FC<{ event: Event; providers: Named[] }> = ({
  event: { kind, issuer, detail, actor, failure },
  providers,
}) => {
  if (isOneOf(REFUSALS, kind)) {
    const { code, message } = refusal(
      kind,
      providers.find((each) => each.issuer === issuer) ?? { id: FIRST_PROVIDER },
      detail ?? undefined,
    );
    return (
      <Problem title={actor ? words.changeRefused(actor) : words.refused} text={failure ?? `${code}: ${message}`} />
    );
  }
  if (isOneOf(MISHAPS, kind) || failure) {
    return <Problem title={kind === "refused" ? words.refused : words.unfinished} text={failure ?? ""} />;
  }
  return (
    <>
      {words.kinds[kind]}
      {detail && `: ${detail}`}
      {actor && <small>{words.by(actor)}</small>}
    </>
  );
};

const Problem: FC<{ title: string; text: string }> = ({ title, text }) => (
  <>
    <strong class="bad">{title}</strong>
    <small>{text}</small>
  </>
);
