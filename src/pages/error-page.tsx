import type { FC } from "hono/jsx";
import type { Failure } from "../failure.ts";
import { Layout } from "./layout.tsx";
import { Facts } from "./parts.tsx";
import { type Action, errors, errorPage as words } from "./wording/errors.ts";

const LINKS: Record<Action, string> = {
  retry: "/auth/sign_in",
  switch: "/auth/sign_in?switch",
  account: "/auth/account",
  password: "/auth/oidc/authorize",
};

export const ErrorPage: FC<{ failure: Failure; requestId: string; passwords: boolean }> = ({
  failure,
  requestId,
  passwords,
}) => {
  const { title, happened, next, action } = errors[failure.code];
  const actions: Action[] = passwords && failure.status >= 500 ? [action, "password"] : [action];
  return (
    <Layout title={title}>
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
    </Layout>
  );
};
