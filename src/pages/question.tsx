import type { Child } from "hono/jsx";
import { signInPath } from "../contract/paths.ts";
import type { View } from "./layout.tsx";
import { PostButton, SIGN_OUT } from "./parts.tsx";
import { common } from "./wording/common.ts";
import { question as words } from "./wording/sign-in.ts";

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
      <p class="quiet">{words.who(who)}</p>
      {content}
      <div class="actions">
        <a class="button" href={signInPath(returnTo, { switchAccount: true })}>
          {common.switchAccount}
        </a>
        <PostButton to={SIGN_OUT}>{words.cancel}</PostButton>
      </div>
    </>
  );
  return { title, body };
}
