import type { Child, FC } from "hono/jsx";
import { signInPath } from "../contract/paths.ts";
import { handleAt } from "../contract/site.ts";
import type { View } from "./layout.tsx";
import { Contact, Hidden, PostButton, Problem, SIGN_OUT, type Translated } from "./parts.tsx";
import { CodeField, LoginFields } from "./sign-in.tsx";

/** Someone whose sign-in has stopped on a question. */
export interface Asked {
  who: string;
  /** Names the same person to the Worker, when the form comes back. */
  person: string;
  returnTo?: string;
  /** The name of the provider that they came from. */
  idpName?: string;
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
}

/**
 * The code is asked for with the password, so that nothing is kept in between, and no answer confirms one alone.
 * `newUsername` is the name that a new account would get, unless the person gets to choose it.
 */
export function existingPage(asked: Asked, setback?: Setback, newUsername?: string): View {
  const fields = fieldsOf(asked);
  return (t, site) => ({
    title: t.existing.title,
    body: (
      <Question t={t} asked={asked}>
        <div class="stack">
          <a class="button primary" href="#link">
            {t.existing.yes}
          </a>
          <PostButton to="/auth/existing" fields={{ ...fields, none: "true" }}>
            {t.existing.no}
          </PostButton>
          <p class="quiet">
            {newUsername ? t.existing.creates(handleAt(site, newUsername)) : t.existing.leadsToName}{" "}
            {t.existing.isFinal}
          </p>
        </div>

        <h2 id="link">{t.existing.have}</h2>
        <form class="stack" method="post" action="/auth/existing#link">
          <Problem text={setback && t.existing[setback.reason]} />
          <p>{t.existing.intro(site.title, asked.idpName ?? "OpenID Connect")}</p>
          <Hidden fields={fields} />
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
        <form class="stack" method="post" action="/auth/username">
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
      <a class="button" href={signInPath(asked.returnTo, { switchAccount: true })}>
        {t.common.switchAccount}
      </a>
      <PostButton to={SIGN_OUT}>{t.question.cancel}</PostButton>
    </div>
  </>
);
