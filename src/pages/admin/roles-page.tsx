import type { Drift } from "../../users/roles/drift.ts";
import { roleArguments } from "../../users/roles/role-change.ts";
import type { View } from "../layout.tsx";
import { admin, roles as words } from "../wording/admin.ts";
import { common } from "../wording/common.ts";
import { adminView, Table } from "./parts.tsx";

interface Props {
  drift: Drift[];
}

export function rolesPage({ drift }: Props): View {
  const line = (each: Drift): string => `gotosocial ${roleArguments(each).join(" ")}`;
  const due = drift.filter(({ hold }) => !hold);
  const body = (
    <>
      <p>{words.intro}</p>
      <Table
        columns={[admin.user, words.atProvider, admin.inOrigin, words.advice]}
        empty={words.none}
        rows={drift.map((each) => [
          <a href={`/auth/admin/users/${each.username}`}>@{each.username}</a>,
          common.roles[each.role],
          admin.originRole(each.originRole),
          each.hold
            ? [
                words.holds[each.hold],
                <small>
                  <code>{line(each)}</code>
                </small>,
              ]
            : words.due[each.role],
        ])}
      />
      {due.length > 0 && (
        <>
          <h2>{words.mend}</h2>
          <p>{words.byTool}</p>
          <pre>gts-edge-auth roles --apply --gotosocial ./gotosocial</pre>
          <p>{words.byHand}</p>
          <pre>{due.map(line).join("\n")}</pre>
        </>
      )}
    </>
  );
  return adminView("roles", body);
}
