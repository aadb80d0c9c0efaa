import type { View } from "./layout.tsx";
import { signedOut as words } from "./wording/account.ts";

export function signedOutPage(): View {
  const body = (
    <>
      <p>{words.text}</p>
      <div class="actions">
        <a class="button primary" href="/auth/sign_in">
          {words.signIn}
        </a>
      </div>
    </>
  );
  return { title: words.title, body };
}
