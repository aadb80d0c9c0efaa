import { DOUBTS, roleArguments } from "../../contract/roles.ts";
import { isAllClear, roles as words } from "../../contract/roles-wording.ts";
import { isOneOf } from "../../contract/vocabulary.ts";
import type { Survey } from "../../roles/survey.ts";
import type { View } from "../layout.tsx";
import { Time } from "../parts.tsx";
import { adminView, Table, userPath } from "./parts.tsx";
import { admin, users } from "./wording.ts";

export function rolesPage(survey: Survey, publicUrl: string): View {
  const { admins, listedAt, failure } = survey;
  const command = `npm run -s cli -- roles --url ${publicUrl}`;
  // Promotions first, as the last admin goes only after them.
  const due = admins.filter(({ state }) => state === "due").sort((a, b) => a.role.localeCompare(b.role));
  const doubted = admins.filter(({ state, role }) => role === "user" && isOneOf(DOUBTS, state));
  const commands = (text: string, lines: string[]) =>
    lines.length > 0 && [<p>{text}</p>, <pre>{lines.join("\n")}</pre>];
  const body = (
    <>
      <p>{words.intro}</p>
      {isAllClear(survey) && <p class="notice">{words.agreed}</p>}
      {failure && <p class="bad">{words.failed(failure)}</p>}
      <Table
        columns={words.columns}
        empty={words.none}
        rows={admins.map((each) => [
          each.userId ? <a href={userPath(each.userId)}>@{each.username}</a> : `@${each.username}`,
          each.heardAt ? <Time at={each.heardAt} /> : users.never,
          admin.originRole(each.originRole) + (each.closure ? `, ${words.closed}` : ""),
          words.toDo(each),
        ])}
      />
      <p class="quiet">{listedAt ? [words.listed, " ", <Time at={listedAt} />] : words.unlisted}</p>
      {commands(
        `${words.inProject} ${words.overrule}`,
        doubted.map(({ username }) => `${command} --overrule ${username}`),
      )}
      {due.length > 0 &&
        commands(`${words.inProject} ${words.script}`, [`${command} --script --docker gotosocial > roles.sh`])}
      {commands(
        words.byHand,
        due.map((each) => `./gotosocial --config-path config.yaml ${roleArguments(each).join(" ")}`),
      )}
    </>
  );
  return adminView("roles", body);
}
