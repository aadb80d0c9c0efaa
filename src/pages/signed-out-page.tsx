import { signInPath } from "../contract/paths.ts";
import type { LeftOpen } from "../web/provider-sessions.ts";
import type { View } from "./layout.tsx";
import { SignOutButtons } from "./parts.tsx";
import { signedOut as words } from "./wording/account.ts";
import { common } from "./wording/common.ts";
import { everywhere } from "./wording/leaving.ts";

interface Props {
  /** Where a sign-in returns to. */
  page: string;
  open: LeftOpen[];
  /** The session has ended with no sign-out. */
  lapsed?: boolean;
  /** D1 did not hear of the sign-out. */
  hereOnly?: boolean;
  /** After "Sign out everywhere". */
  apps?: "ended" | "owed";
}

export function signedOutPage({ page, open, lapsed, hereOnly, apps }: Props): View {
  const body = (
    <>
      <p>{apps ? everywhere[apps] : lapsed ? words.lapsed : words.text}</p>
      {hereOnly && <p class="notice">{words.hereOnly}</p>}
      {open.map(({ name, signOutAt }) => (
        <p class="notice">
          {words.stillOpen(name)}{" "}
          {!lapsed && (signOutAt ? <a href={signOutAt}>{words.signOutAt(name)}</a> : words.signOutThere(name))}
        </p>
      ))}
      <div class="actions">
        <a class="button primary" href={signInPath(page)}>
          {words.signIn}
        </a>
        {lapsed ? (
          <SignOutButtons page={page} />
        ) : (
          <a class="button" href={signInPath(page, { switchAccount: true })}>
            {common.switchAccount}
          </a>
        )}
      </div>
    </>
  );
  return { title: lapsed ? words.lapsedTitle : words.title, body };
}
