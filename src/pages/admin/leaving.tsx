import type { Child, FC } from "hono/jsx";
import { causes, releaseQuestions, statusText, leaving as words } from "../../contract/leaving-wording.ts";
import type { Braked } from "../../contract/vocabulary.ts";
import { HOUR } from "../../lib/time.ts";
import type { Access, Checking, IdentityStatus, LeavingReport } from "../../rules/leaving.ts";
import type { Page } from "../../rules/search.ts";
import type { View } from "../layout.tsx";
import { type Named, PostButton, providerName, Time } from "../parts.tsx";
import { adminView, confirmPage, More, Table, userPath } from "./parts.tsx";
import { admin, common } from "./wording.ts";

const PAGE = "/auth/admin/leaving";
const RELEASE = `${PAGE}/release`;

interface Props {
  report: LeavingReport;
  /** Only when the admin has asked for it. */
  rest?: Page<IdentityStatus>;
  providers: (Named & Checking)[];
}

export function leavingPage({ report, rest, providers }: Props): View {
  const { held, waiting, owed, unanswered, deleted, overdueSince = Infinity } = report;
  const isHeld = held.some(({ kind }) => kind === "endings");
  const isBehind = Date.now() - overdueSince > HOUR;
  const isAllWell = !isBehind && [held, waiting, owed, unanswered, deleted].every(({ length }) => length === 0);
  const body = (
    <>
      {isAllWell && <p class="notice">{words.allWell}</p>}
      {waiting.length > 0 && (
        <Section title={isHeld ? words.held : words.waiting} note={isHeld ? words.heldNote : words.waitingNote}>
          <People people={waiting} providers={providers} />
          <p>{moreThanListed(report)}</p>
        </Section>
      )}
      {held.map(({ kind }) => (
        <PostButton to={RELEASE} fields={{ kind }} asks>
          {words.review[kind]}
        </PostButton>
      ))}
      {owed.length > 0 && (
        <Section title={words.owed} note={words.owedNote}>
          <Table
            columns={[admin.user, words.why]}
            empty=""
            rows={owed.map(({ username, cause, failure }) => [
              `@${username}`,
              [causes[cause], <small>{failure}</small>],
            ])}
          />
        </Section>
      )}
      {unanswered.length > 0 && (
        <Section title={words.unanswered} note={words.unansweredNote}>
          <People people={unanswered} providers={providers} />
        </Section>
      )}
      {deleted.length > 0 && (
        <Section title={words.deleted} note={words.deletedNote}>
          <p>{deleted.map((name) => [<a href={userPath(name)}>@{name}</a>, " "])}</p>
        </Section>
      )}
      {isBehind && (
        <p class="bad">
          {words.overdue} <Time at={overdueSince} />.
        </p>
      )}

      <Section title={words.how} note={words.intro}>
        {providers.map(({ idpName, recheck, lapseAfter }) => (
          <p>{(recheck ? words.checkedBy : lapseAfter ? words.lapsesAt : words.notCheckedBy)(idpName)}</p>
        ))}
      </Section>
      {rest ? (
        <>
          <h2>{words.rest}</h2>
          <People people={rest.items} providers={providers} />
          <More section="leaving" query={new URLSearchParams({ rest: "on" })} page={rest} />
        </>
      ) : (
        providers.some(({ recheck, lapseAfter }) => recheck || lapseAfter) && (
          <a class="button" href={`${PAGE}?rest=on`}>
            {words.showRest}
          </a>
        )
      )}
    </>
  );
  return adminView("leaving", body);
}

/** @param seenAt When the list was read. Whoever is held later is not let through by the answer. */
export function releaseSignOutsPage(report: LeavingReport, seenAt: number): View {
  const people = report.waiting.map((each): Reason => [`@${each.username ?? each.userId}`, statusText(each)]);
  const more = moreThanListed(report);
  return releasePage("endings", more ? [...people, ["…", more]] : people, seenAt);
}

export function releaseDemotionsPage(usernames: string[], seenAt: number): View {
  return releasePage(
    "demotions",
    usernames.map((name) => [`@${name}`, words.noLongerAdmin]),
    seenAt,
  );
}

type Reason = [who: string, why: string];

function releasePage(kind: Braked, people: Reason[], seenAt: number): View {
  const fields = { kind, seen: String(seenAt) };
  return confirmPage({
    section: "leaving",
    question: releaseQuestions[kind],
    to: RELEASE,
    fields,
    back: PAGE,
    facts: people,
  });
}

function moreThanListed({ waiting, waitingCount }: LeavingReport): string {
  const more = waitingCount - new Set(waiting.map(({ userId }) => userId)).size;
  return more > 0 ? words.more(more) : "";
}

const Section: FC<{ title: string; note: string; children?: Child }> = ({ title, note, children }) => (
  <>
    <h2>{title}</h2>
    <p>{note}</p>
    {children}
  </>
);

const People: FC<{ people: IdentityStatus[]; providers: Named[] }> = ({ people, providers }) => (
  <Table
    columns={[admin.user, admin.provider, words.why]}
    empty={words.noRest}
    rows={people.map((each) => [
      <a href={userPath(each.userId)}>@{each.username ?? each.userId}</a>,
      providerName(providers, each.issuer),
      <StatusOfIdentity {...each} />,
    ])}
  />
);

/** Nothing where nothing checks the provider: the Leaving page says that once. */
export const StatusOfIdentity: FC<IdentityStatus> = ({ status, coverage, vouchedAt, problem }) => {
  if (coverage === "off") return null;
  // With a lapse to come, the API's word hides why re-checks have stopped.
  const shown = status.result === "unknown" && status.reason !== "no_answer" ? status.reason : coverage;
  return (
    <>
      <small>{statusText({ coverage: shown, problem })}</small>
      {vouchedAt && (
        <small>
          {words.lastConfirmed} <Time at={vouchedAt} />
        </small>
      )}
    </>
  );
};

export const Apps: FC<Access> = ({ apps, failure }) => (
  <>
    <h2>{words.apps}</h2>
    {!apps?.length && <p class="quiet">{failure ? `${words.appsUnknown} ${failure}` : words.noApps}</p>}
    <ul class="rows">
      {apps?.map(({ name, lastUsedAt }) => (
        <li>
          {name}
          <small>{lastUsedAt ? [`${common.lastUsed} `, <Time at={lastUsedAt} />] : common.neverUsed}</small>
        </li>
      ))}
    </ul>
  </>
);
