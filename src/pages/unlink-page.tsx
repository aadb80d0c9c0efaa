import { ACCOUNT_PAGE } from "../contract/paths.ts";
import type { Identity, User } from "../users/directory.ts";
import type { View } from "./layout.tsx";
import { IdentityRow, type Named, PostButton, providerName } from "./parts.tsx";
import { account, unlinking as words } from "./wording/account.ts";
import { common } from "./wording/common.ts";

export function unlinkPage(user: User, identity: Identity, providers: Named[]): View {
  const { issuer, subject, role } = identity;
  const losesRole = role === "admin" && !user.identities.some((other) => other !== identity && other.role === "admin");
  const body = (
    <>
      <p>{words.text(user.username ? `@${user.username}` : user.email)}</p>
      {losesRole && <p class="notice">{words.losesRole}</p>}
      <ul class="rows">
        <IdentityRow identity={identity} providers={providers}>
          <small>{account.subject(subject)}</small>
        </IdentityRow>
      </ul>
      <div class="actions">
        <PostButton to="/auth/account/unlink" fields={{ visitor: user.id, issuer, subject }}>
          {common.unlink}
        </PostButton>
        <a class="button" href={ACCOUNT_PAGE}>
          {words.keep}
        </a>
      </div>
    </>
  );
  return { title: words.title(providerName(providers, issuer)), body };
}
