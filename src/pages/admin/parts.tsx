import type { Child, FC } from "hono/jsx";
import { ACCOUNT_PAGE } from "../../contract/paths.ts";
import type { Problem, ProblemCode } from "../../contract/problems.ts";
import type { Page } from "../../rules/search.ts";
import type { User } from "../../rules/users.ts";
import { english } from "../languages/en.ts";
import type { View } from "../layout.tsx";
import { Facts, Notice, PostButton } from "../parts.tsx";
import { admin, common, type Question, search } from "./wording.ts";

const SECTIONS = {
  users: "/auth/admin",
  roles: "/auth/admin/roles",
  leaving: "/auth/admin/leaving",
  events: "/auth/admin/events",
  account: ACCOUNT_PAGE,
};
export type Section = keyof typeof SECTIONS;

export function adminView(section: Section, body: Child, title: string = admin.sections[section]): View {
  const nav = (
    <nav aria-label={admin.navigation}>
      {(["users", "roles", "leaving", "events", "account"] as const).map((each) => (
        <a href={SECTIONS[each]} aria-current={each === section ? "true" : undefined}>
          {admin.sections[each]}
        </a>
      ))}
    </nav>
  );
  return () => ({ title, body, nav, language: english });
}

export function withNotice(view: View, text: Child): View {
  return (t, site) => {
    const content = view(t, site);
    return { ...content, body: [<Notice>{text}</Notice>, content.body] };
  };
}

/** The page that has more about a problem. */
const PROBLEM_PAGES: Partial<Record<ProblemCode, Section>> = {
  sign_outs_held: "leaving",
  demotions_held: "leaving",
  revocations_overdue: "leaving",
  rechecks_failing: "leaving",
  many_unchecked: "leaving",
  admin_unchecked: "roles",
  role_change_waiting: "roles",
};

export function withProblems(view: View, problems: Problem[]): View {
  return problems.reduceRight((inner, { code, summary, detail, nextStep }) => {
    const section = PROBLEM_PAGES[code];
    const title = section ? <a href={SECTIONS[section]}>{summary}</a> : summary;
    const text = (
      <span data-problem={code}>
        <strong>{title}</strong> {detail} {nextStep}
      </span>
    );
    return withNotice(inner, text);
  }, view);
}

export function userPath(id: string): string {
  return `${SECTIONS.users}/users/${id}`;
}

/** A search as its page's URL holds it. */
interface Listing {
  section: Section;
  query: URLSearchParams;
}

interface SearchProps extends Listing {
  label: string;
  options: (keyof typeof search.options)[];
}

export const Search: FC<SearchProps> = ({ section, query, label, options }) => (
  <search>
    <form class="search" action={SECTIONS[section]}>
      <label>
        {label}
        <input type="search" name="q" value={query.get("q") ?? ""} />
      </label>
      <button type="submit">{admin.search}</button>
      {options.map((option) => (
        <label class="tick">
          <input type="checkbox" name={option} checked={query.has(option)} /> {search.options[option]}
        </label>
      ))}
    </form>
  </search>
);

export function searchPath(section: Section, query: Record<string, string>): string {
  return `${SECTIONS[section]}?${new URLSearchParams(query)}`;
}

/** What the page leaves out, and the way to it. */
export const More: FC<Listing & { page: Page<unknown> }> = ({ section, query, page: { next, bound } }) => {
  const link = (change: Record<string, string>): string =>
    searchPath(section, { ...Object.fromEntries(query), ...change });
  return (
    <>
      {bound && (
        <p class="quiet">
          {search.bounds[bound]} {bound === "whole" && <a href={link({ partial: "on", page: "" })}>{search.partial}</a>}
        </p>
      )}
      {next && (
        <a class="button" rel="next" href={link({ page: next })}>
          {admin.nextPage}
        </a>
      )}
    </>
  );
};

/** At phone width each row becomes a card, and a cell shows its column's name. */
export const Table: FC<{ columns: string[]; rows: Child[][]; empty: Child }> = ({ columns, rows, empty }) =>
  rows.length === 0 ? (
    <p class="notice">{empty}</p>
  ) : (
    <table>
      <thead>
        <tr>
          {columns.map((column) => (
            <th scope="col">{column}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {cells.map((cell, index) => (
              <td data-label={columns[index]}>
                <div>{cell}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );

export const UserTags: FC<{ user: User }> = ({ user }) => (
  <>
    {user.provisional && <span class="tag quiet">{common.provisional}</span>}{" "}
    {user.blockedAt && <span class="tag bad">{admin.blocked}</span>}
  </>
);

interface ConfirmPageProps {
  section: Section;
  question: Question;
  /** Where the answer is posted, and with what. */
  to: string;
  fields?: Record<string, string>;
  /** Where Cancel leads. */
  back: string;
  /** Whom or what it is about. */
  facts: [string, string][];
}

export function confirmPage({ section, question, to, fields, back, facts }: ConfirmPageProps): View {
  const body = (
    <>
      <p>{question.text}</p>
      <Facts facts={facts} />
      <div class="actions">
        <PostButton to={to} fields={fields}>
          {question.yes}
        </PostButton>
        <a class="button" href={back}>
          {admin.cancel}
        </a>
      </div>
    </>
  );
  return adminView(section, body, question.title);
}
