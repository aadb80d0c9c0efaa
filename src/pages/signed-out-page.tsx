import type { FC } from "hono/jsx";
import { Layout } from "./layout.tsx";
import { signedOut as words } from "./wording/account.ts";

export const SignedOutPage: FC = () => (
  <Layout title={words.title}>
    <p>{words.text}</p>
    <div class="actions">
      <a class="button primary" href="/auth/sign_in">
        {words.signIn}
      </a>
    </div>
  </Layout>
);
