import type { FC } from "hono/jsx";
import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Failure, FailureCode, Reason } from "../contract/errors.ts";
import { ACCOUNT_PAGE, LINKING, signInPath, withApp } from "../contract/paths.ts";
import { type Explanation, english, type Language, type Names } from "./languages/en.ts";
import { formatChoice, formatWait } from "./languages/index.ts";
import type { View } from "./layout.tsx";
import { Contact, Facts, ForAdmin } from "./parts.tsx";

type Action = keyof Language["error"]["actions"];

/** The ways on that each failure offers, the likeliest first. Any other offers another try. */
const ACTIONS: Partial<Record<FailureCode | Reason, Action[]>> = {
  provider_refused: ["retry", "switch"],
  email_missing: ["retry", "switch"],
  email_unverified: ["retry", "switch"],
  username_invalid: ["retry", "switch"],
  email_in_use: ["switch", "account"],
  not_allowed: ["switch"],
  account_mismatch: ["switch"],
  identity_in_use: ["account"],
  cross_site_request: ["account"],
  invalid_request: ["account"],
  not_found: ["account"],
  sign_up_closed: ["switch", "account"],
  not_admin: ["account"],
  consent_spent: ["account"],
};

interface Props {
  failure: Failure;
  requestId: string;
  /** The seconds to wait after `rate_limited`. */
  retryAfter: number;
  passwords: boolean;
  returnTo?: string;
  appRequest?: string;
  /** Whom the provider has signed in, if the sign-in got that far. */
  account?: string;
  /** The id of the sign-in's provider, if it has one yet. */
  provider?: string;
  providers: readonly Pick<ProviderSettings, "id" | "idpName" | "allowSignUp">[];
}

export function errorPage(props: Props): View {
  const { failure, requestId, returnTo, appRequest, account, providers } = props;
  const usual = (failure.reason && ACTIONS[failure.reason]) ?? ACTIONS[failure.code] ?? ["retry"];
  // A sign-in with the identity that was to be linked would make a second user.
  const isFailedLink = returnTo === LINKING && usual[0] !== "account";
  // The first half of a double click may be making the link right now.
  const mayBeLinked = failure.code === "sign_in_expired";
  const offersPassword = props.passwords && !returnTo && failure.status >= 500;
  const actions: Action[] = isFailedLink ? ["account"] : offersPassword ? [...usual, "password"] : usual;
  const links: Record<Action, string> = {
    retry: signInPath(returnTo, { appRequest }),
    switch: signInPath(returnTo, { switchAccount: true, appRequest }),
    account: ACCOUNT_PAGE,
    password: withApp("/auth/oidc/authorize", appRequest),
  };
  const open = failure.reason === "sign_up_closed" ? providers.filter(({ allowSignUp }) => allowSignUp) : [];

  return (t, site) => {
    const provider = providerIn(t, props);
    const when = failure.code === "rate_limited" ? formatWait(t, props.retryAfter) : "";
    const { title, happened, next } = explain(t, failure, { site: site.title, provider, when });
    const buttons = [
      ...open.map(({ id, idpName }) => [t.error.signUpAt(idpName), signInPath(returnTo, { provider: id, appRequest })]),
      ...actions.map((action) => [t.error.actions[action], links[action]]),
    ];
    const body = (
      <>
        <p>
          {happened} {account && t.error.account(account)}
        </p>
        <p>{isFailedLink ? t.error[mayBeLinked ? "maybeLinked" : "notLinked"] : next}</p>
        {actions.includes("switch") && <p class="quiet">{t.common.ifSameAccount(provider)}</p>}
        <div class="actions">
          {buttons.map(([label, href], index) => (
            <a class={index === 0 ? "button primary" : "button"} href={href}>
              {label}
            </a>
          ))}
        </div>
        <p class="help quiet">
          <Contact t={t} site={site} /> {t.error.sendDetails}
        </p>
        <ForAdmin t={t}>
          <Cause failure={failure} requestId={requestId} />
        </ForAdmin>
      </>
    );
    return { title, body };
  };
}

/** For a failure on the admin pages, where no sign-in is under way and the reader wants the cause. */
export function adminErrorPage(failure: Failure, requestId: string): View {
  const body = (
    <>
      <Cause failure={failure} requestId={requestId} />
      <p class="help">Go back to see how things stand, then try again.</p>
      <a class="button primary" href="/auth/admin">
        Back to the admin pages
      </a>
    </>
  );
  return () => ({ title: "That did not work", body, language: english });
}

function explain(t: Language, { code, reason }: Failure, names: Names): Explanation {
  const reasons: Partial<Record<Reason, (names: Names) => Partial<Explanation>>> = t.reasons;
  return { ...t.failures[code](names), ...(reason && reasons[reason]?.(names)) };
}

/** The sign-in's provider, or else all that it may have been. None is known while the settings are at fault. */
function providerIn(t: Language, { provider, providers }: Props): string {
  const candidates = providers.filter(({ id }) => provider === undefined || id === provider);
  const names = candidates.map(({ idpName }) => idpName);
  return names.length > 0 ? formatChoice(t, names) : "OpenID Connect";
}

const Cause: FC<Pick<Props, "failure" | "requestId">> = ({ failure, requestId }) => (
  <>
    <p id="cause">{failure.message}</p>
    {failure.quote && (
      <p>
        The provider said: <q>{failure.quote.slice(0, 500).replace(/\s+/g, " ")}</q>
      </p>
    )}
    <Facts
      facts={[
        ["Code", <code id="code">{failure.code}</code>],
        ["Request", <code id="request">{requestId}</code>],
      ]}
    />
  </>
);
