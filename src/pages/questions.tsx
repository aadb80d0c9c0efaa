import type { Child } from "hono/jsx";
import { signInPath } from "../contract/paths.ts";
import { common, existing, question, usernameWords } from "./languages/en.ts";
import type { View } from "./layout.tsx";
import { Hidden, PostButton, SIGN_OUT } from "./parts.tsx";
import { CodeField, LoginFields, Problem } from "./sign-in.tsx";

/** Someone whose sign-in has stopped on a question. */
export interface Asked {
  who: string;
  /** Names the same person to the Worker, when the form comes back. */
  person: string;
  returnTo?: string;
}

/** Says who is asked, and gives them a way out. */
export function questionView({ who, returnTo }: Asked, title: string, content: Child): View {
  const body = (
    <>
      <p class="quiet">{question.who(who)}</p>
      {content}
      <div class="actions">
        <a class="button" href={signInPath(returnTo, { switchAccount: true })}>
          {common.switchAccount}
        </a>
        <PostButton to={SIGN_OUT}>{question.cancel}</PostButton>
      </div>
    </>
  );
  return { title, body };
}

/** The refusals after which another answer may do. */
export const SETBACKS = ["wrong_password", "too_many_tries", "account_linked", "password_account"] as const;

export interface Setback {
  reason: (typeof SETBACKS)[number];
  address: string;
}

/** The code is asked for with the password, so that nothing is kept in between, and no answer confirms one alone. */
export function existingPage(asked: Asked, setback?: Setback): View {
  const fields = { person: asked.person, to: asked.returnTo };
  const content = (
    <>
      <h2>{existing.have}</h2>
      <form class="stack" method="post" action="/auth/existing">
        <p>{existing.intro}</p>
        <Problem text={setback && existing[setback.reason]} />
        <Hidden fields={fields} />
        <LoginFields address={setback?.address} />
        <CodeField />
        <button type="submit" class="primary">
          {existing.submit}
        </button>
      </form>
      <div class="actions">
        <PostButton to="/auth/existing" fields={{ ...fields, none: "true" }}>
          {existing.none}
        </PostButton>
      </div>
    </>
  );
  return questionView(asked, existing.title, content);
}

export interface Rejection {
  typed: string;
  reason: "invalid" | "taken";
}

interface UsernameProps {
  suggestion: string;
  rejection?: Rejection;
  host: string;
}

export function usernameForm(asked: Asked, { suggestion, rejection, host }: UsernameProps): View {
  const body = (
    <>
      <p>{usernameWords.intro(`@${suggestion}@${host}`)}</p>
      <form class="stack" method="post" action="/auth/username">
        <Hidden fields={{ person: asked.person, to: asked.returnTo }} />
        {rejection && (
          <p id="problem" class="bad" role="alert">
            {usernameWords[rejection.reason](rejection.typed.slice(0, 80))} {usernameWords.isFree(suggestion)}
          </p>
        )}
        {rejection?.reason === "taken" && <p class="quiet">{usernameWords.ifYours}</p>}
        <label for="username">{usernameWords.label}</label>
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
          @{host}
        </div>
        <small id="rules">{usernameWords.rules}</small>
        <button type="submit" class="primary">
          {usernameWords.submit}
        </button>
        <small>{usernameWords.existingAccount}</small>
      </form>
    </>
  );
  return questionView(asked, usernameWords.title, body);
}
