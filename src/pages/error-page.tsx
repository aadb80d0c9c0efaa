import type { Failure } from "../failure.ts";
import type { View } from "./layout.tsx";
import { Facts } from "./parts.tsx";
import { type Action, adminFailed, errors, notAdmin, errorPage as words } from "./wording/errors.ts";

const LINKS: Record<Action, string> = {
  retry: "/auth/sign_in",
  switch: "/auth/sign_in?switch",
  account: "/auth/account",
  password: "/auth/oidc/authorize",
  admin: "/auth/admin",
};

interface Props {
  failure: Failure;
  requestId: string;
  passwords: boolean;
  /** It happened on the admin pages, where no sign-in is under way. */
  inAdmin: boolean;
}

export function errorPage({ failure, requestId, passwords, inAdmin }: Props): View {
  const { title, happened, next, action } =
    failure.reason === "not_admin" ? notAdmin : inAdmin ? adminFailed : errors[failure.code];
  const actions: Action[] = passwords && !inAdmin && failure.status >= 500 ? [action, "password"] : [action];
  const body = (
    <>
      <p>{happened}</p>
      <p>{next}</p>
      <div class="actions">
        {actions.map((each) => (
          <a class={each === action ? "button primary" : "button"} href={LINKS[each]}>
            {words.actions[each]}
          </a>
        ))}
      </div>
      <section class="details">
        <h2>{words.forAdmin}</h2>
        <p id="cause">{failure.message}</p>
        {failure.quote && (
          <p>
            {words.providerSaid} <q>{failure.quote.slice(0, 500)}</q>
          </p>
        )}
        <Facts
          facts={[
            [words.code, <code id="code">{failure.code}</code>],
            [words.request, <code id="request">{requestId}</code>],
          ]}
        />
      </section>
    </>
  );
  return { title, body };
}
