import type { Child, FC } from "hono/jsx";
import { signInPath, withApp } from "../contract/paths.ts";
import { handleAt } from "../contract/site.ts";
import type { Language } from "./languages/en.ts";
import { formatWait } from "./languages/index.ts";
import type { View } from "./layout.tsx";
import { Contact, Hidden, PostButton, Problem, SIGN_OUT, type Translated } from "./parts.tsx";
import { CodeField, LoginFields } from "./sign-in.tsx";

/** Someone whose sign-in has stopped on a question. */
export interface Asked {
  who: string;
  /** Names the same person to the Worker, when the form comes back. */
  person: string;
  returnTo?: string;
  appRequest?: string;
  /** The name of the provider that they came from. */
  idpName: string;
}

/** The refusals after which another answer may do. */
export const SETBACKS = [
  "wrong_password",
  "too_many_tries",
  "account_linked",
  "password_link_barred",
  "password_account",
] as const;

export interface Setback {
  reason: (typeof SETBACKS)[number];
  address: string;
  /** After too many tries: the seconds until the next. */
  retryAfter?: number;
}

function setbackText(t: Language, { reason, retryAfter = 0 }: Setback): string {
  return reason === "too_many_tries" ? t.existing[reason](formatWait(t, retryAfter)) : t.existing[reason];
}

interface ExistingProps {
  setback?: Setback;
  /** What "No" leads to, unless it is refused. Without a `username`, the person gets to choose one. */
  newAccount?: { username?: string };
}

/** The code is asked for with the password, so that no answer confirms a password alone. */
export function existingPage(asked: Asked, { setback, newAccount }: ExistingProps): View {
  const fields = fieldsOf(asked);
  return (t, site) => ({
    title: t.existing.title,
    body: (
      <Question t={t} asked={asked}>
        <div class="stack">
          <Problem text={setback && setbackText(t, setback)} />
          <a class="button primary" href="#link">
            {t.existing.yes}
          </a>
          <PostButton to={withApp("/auth/existing", asked.appRequest)} fields={{ ...fields, none: "true" }}>
            {t.existing.no}
          </PostButton>
          {newAccount && (
            <p class="quiet">
              {newAccount.username ? t.existing.creates(handleAt(site, newAccount.username)) : t.existing.leadsToName}{" "}
              {t.existing.isFinal}
            </p>
          )}
        </div>

        <h2 id="link">{t.existing.have}</h2>
        <form class="stack" method="post" action={withApp("/auth/existing", asked.appRequest)}>
          <p>{t.existing.intro(site.title, asked.idpName)}</p>
          <Hidden fields={{ ...fields, confirm: "true" }} />
          <LoginFields t={t} address={setback?.address} />
          <CodeField t={t} />
          <button type="submit" class="primary">
            {t.existing.submit}
          </button>
          <p class="quiet">
            {t.existing.forgotten} <Contact t={t} site={site} />
          </p>
        </form>
      </Question>
    ),
  });
}

/** Follows a right password. `proof` is sealed, and stands for that password. */
export function confirmLinkPage(asked: Asked, { username, proof }: { username: string; proof: string }): View {
  return (t, site) => ({
    title: t.confirmLink.title(`@${username}`),
    body: (
      <Question t={t} asked={asked}>
        <p>{t.confirmLink.text(asked.idpName, handleAt(site, username))}</p>
        <p class="notice">{t.confirmLink.warning}</p>
        <form class="stack" method="post" action={withApp("/auth/existing", asked.appRequest)}>
          <Hidden fields={{ ...fieldsOf(asked), proof }} />
          <button type="submit" class="primary">
            {t.confirmLink.yes}
          </button>
          <a class="button" href={withApp("/auth/existing", asked.appRequest)}>
            {t.confirmLink.no}
          </a>
        </form>
      </Question>
    ),
  });
}

export interface Rejection {
  typed: string;
  reason: "invalid" | "taken";
}

interface UsernameProps {
  suggestion: string;
  rejection?: Rejection;
}

export function usernameForm(asked: Asked, { suggestion, rejection }: UsernameProps): View {
  return (t, site) => ({
    title: t.username.title,
    body: (
      <Question t={t} asked={asked}>
        <p>{t.username.intro(handleAt(site, suggestion))}</p>
        <form class="stack" method="post" action={withApp("/auth/username", asked.appRequest)}>
          <Hidden fields={fieldsOf(asked)} />
          {rejection && (
            <p id="problem" class="bad" role="alert">
              {t.username[rejection.reason](rejection.typed.slice(0, 80))} {t.username.isFree(suggestion)}
            </p>
          )}
          {rejection?.reason === "taken" && <p class="quiet">{t.username.ifYours}</p>}
          <label for="username">{t.username.label}</label>
          <div class="handle">
            @
            <input
              id="username"
              name="username"
              value={suggestion}
              maxlength={64}
              autocomplete="off"
              autocapitalize="none"
              spellcheck={false}
              aria-describedby={rejection ? "problem rules" : "rules"}
              required
            />
            @{site.accountDomain}
          </div>
          <small id="rules">{t.username.rules}</small>
          <button type="submit" class="primary">
            {t.common.proceed}
          </button>
          <small>{t.username.existingAccount}</small>
        </form>
      </Question>
    ),
  });
}

function fieldsOf({ person, returnTo }: Asked): Record<string, string | undefined> {
  return { person, to: returnTo };
}

/** Says who is asked, and gives them a way out. */
const Question: FC<Translated & { asked: Asked; children?: Child }> = ({ t, asked, children }) => (
  <>
    <p class="quiet">{t.question.who(asked.who)}</p>
    {children}
    <div class="actions">
      <a class="button" href={signInPath(asked.returnTo, { switchAccount: true, appRequest: asked.appRequest })}>
        {t.common.switchAccount}
      </a>
      <PostButton to={SIGN_OUT}>{t.question.cancel}</PostButton>
    </div>
  </>
);
