import type { FC } from "hono/jsx";
import { Layout, useHost } from "./layout.tsx";
import { usernameForm as words } from "./wording/sign-in.ts";

export interface Rejection {
  typed: string;
  reason: "invalid" | "taken";
}

export const UsernameForm: FC<{ suggestion: string; rejection?: Rejection }> = ({ suggestion, rejection }) => {
  const host = useHost();
  return (
    <Layout title={words.title}>
      <p>{words.intro(`@${suggestion}@${host}`)}</p>
      <form class="stack" method="post" action="/auth/username">
        {rejection && (
          <p id="problem" class="bad" role="alert">
            {words[rejection.reason](rejection.typed.slice(0, 80))} {words.isFree(suggestion)}
          </p>
        )}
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
    </Layout>
  );
};
