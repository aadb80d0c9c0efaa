import type { View } from "./layout.tsx";
import { Hidden } from "./parts.tsx";
import { type Asked, questionView } from "./question.tsx";
import { usernameForm as words } from "./wording/sign-in.ts";

export interface Rejection {
  typed: string;
  reason: "invalid" | "taken";
}

interface Props {
  suggestion: string;
  rejection?: Rejection;
  host: string;
}

export function usernameForm(asked: Asked, { suggestion, rejection, host }: Props): View {
  const body = (
    <>
      <p>{words.intro(`@${suggestion}@${host}`)}</p>
      <form class="stack" method="post" action="/auth/username">
        <Hidden fields={{ person: asked.person, to: asked.returnTo }} />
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
    </>
  );
  return questionView(asked, words.title, body);
}
