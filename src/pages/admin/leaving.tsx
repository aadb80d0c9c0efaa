import type { Child, FC } from "hono/jsx";
import { coverages, leaving as words } from "../../contract/leaving-wording.ts";
import type { Access } from "../../leaving/apps.ts";
import type { Page } from "../../rules/search.ts";
import type { Covered } from "../../users/leaving/coverage.ts";
import type { Leaving } from "../../users/leaving/survey.ts";
import type { View } from "../layout.tsx";
import { type Named, PostButton, providerName, Time } from "../parts.tsx";
import { adminView, More, Table, userPath } from "./parts.tsx";
import { admin, common } from "./wording.ts";

interface Props extends Leaving {
  page: Page<Covered>;
  providers: Named[];
}

export function leavingPage({ held, waiting, owed, overdueSince, problem, page, providers }: Props): View {
  const link = (name: string): Child => <a href={userPath(name)}>@{name}</a>;
  const body = (
    <>
      <p>{words.intro}</p>
      {overdueSince && (
        <p>
          {words.overdue} <Time at={overdueSince} />
        </p>
      )}
      {problem && <p class="bad">{`${words.problem} ${problem}`}</p>}
      {waiting.length > 0 && [<h2>{words.waiting}</h2>, <p>{waiting.map((name) => [link(name), " "])}</p>]}
      {held.map(({ kind }) => (
        <PostButton to="/auth/admin/leaving/release" fields={{ kind }}>{`${words.release}: ${kind}`}</PostButton>
      ))}
      {owed.length > 0 && <h2>{words.owed}</h2>}
      {owed.map(({ username, cause, failure }) => (
        <p>
          {`@${username}: ${cause}`}
          <small>{failure}</small>
        </p>
      ))}
      <h2>{words.notVouched}</h2>
      <Table
        columns={[admin.user, admin.provider, words.why]}
        empty={words.allVouched}
        rows={page.items.map((each) => [
          link(each.username ?? each.userId),
          providerName(providers, each.issuer),
          <Vouching {...each} />,
        ])}
      />
      <More section="leaving" query={new URLSearchParams()} page={page} />
    </>
  );
  return adminView("leaving", body);
}

export const Vouching: FC<Covered> = ({ coverage, vouchedAt, problem }) => (
  <>
    <small>{coverages[coverage]}</small>
    {vouchedAt && (
      <small>
        {words.lastVouched} <Time at={vouchedAt} />
      </small>
    )}
    {problem && <small>{`${words.problem} ${problem}`}</small>}
  </>
);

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
