import type { View } from "./layout.tsx";
import { Hidden, PostButton } from "./parts.tsx";
import { CodeField, LoginFields, Problem } from "./password-forms.tsx";
import { type Asked, questionView } from "./question.tsx";
import { existing as words } from "./wording/passwords.ts";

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
      <h2>{words.have}</h2>
      <form class="stack" method="post" action="/auth/existing">
        <p>{words.intro}</p>
        <Problem text={setback && words[setback.reason]} />
        <Hidden fields={fields} />
        <LoginFields address={setback?.address} />
        <CodeField />
        <button type="submit" class="primary">
          {words.submit}
        </button>
      </form>
      <div class="actions">
        <PostButton to="/auth/existing" fields={{ ...fields, none: "true" }}>
          {words.none}
        </PostButton>
      </div>
    </>
  );
  return questionView(asked, words.title, content);
}
