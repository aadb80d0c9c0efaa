import { signInPath } from "../sign-in/errand.ts";
import type { View } from "./layout.tsx";
import { Hidden, PostButton, SIGN_OUT } from "./parts.tsx";
import { common } from "./wording/common.ts";
import { usernameForm as words } from "./wording/sign-in.ts";

export interface Rejection {
  typed: string;
  reason: "invalid" | "taken";
}

interface Props {
  who: string;
  /** Names the same person to the Worker, when the form comes back. */
  person: string;
  errand?: string;
  suggestion: string;
  rejection?: Rejection;
  host: string;
}

export function usernameForm({ who, person, errand, suggestion, rejection, host }: Props): View {
  const body = (
    <>
      <p class="quiet">{words.who(who)}</p>
      <p>{words.intro(`@${suggestion}@${host}`)}</p>
      <form class="stack" method="post" action="/auth/username">
        <Hidden fields={{ person, to: errand }} />
        {rejection && (
          <p id="problem" class="bad" role="alert">
            {words[rejection.reason](rejection.typed.slice(0, 80))} {words.isFree(suggestion)}
          </p>
        )}
        {rejection?.reason === "taken" && <p class="quiet">{words.ifYours}</p>}
        <label for="username">{words.label}</label>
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
        <small id="rules">{words.rules}</small>
        <button type="submit" class="primary">
          {words.submit}
        </button>
        <small>{words.existingAccount}</small>
      </form>
      <div class="actions">
        <a class="button" href={signInPath(errand, { switchAccount: true })}>
          {common.switchAccount}
        </a>
        <PostButton to={SIGN_OUT}>{words.cancel}</PostButton>
      </div>
    </>
  );
  return { title: words.title, body };
}
