import type { Child, FC } from "hono/jsx";
import type { ProviderSettings } from "../config/provider-settings.ts";
import { printable } from "../lib/text.ts";
import type { Identity } from "../users/directory.ts";
import { common } from "./languages/en.ts";

/** All that a page may know of a provider. */
export type Named = Pick<ProviderSettings, "id" | "idpName" | "issuer">;

/** An identity can outlive its provider's settings. Its issuer then stands in for the name. */
export function providerName(providers: Named[], issuer: string): string {
  return providers.find((provider) => provider.issuer === issuer)?.idpName ?? issuer;
}

/** In UTC: without a script, the reader's zone is not known. */
export const Time: FC<{ at: number }> = ({ at }) => {
  const iso = new Date(at).toISOString();
  return <time datetime={iso}>{`${iso.slice(0, 10)} ${iso.slice(11, 16)} UTC`}</time>;
};

export const Facts: FC<{ facts: [string, Child][] }> = ({ facts }) => (
  <dl>
    {facts.map(([name, value]) => (
      <>
        <dt>{name}</dt>
        <dd>{value}</dd>
      </>
    ))}
  </dl>
);

type Fields = Record<string, string | undefined>;

export const Hidden: FC<{ fields: Fields }> = ({ fields }) => (
  <>{Object.entries(fields).map(([name, value]) => value && <input type="hidden" name={name} value={value} />)}</>
);

interface PostButtonProps {
  to: string;
  fields?: Fields;
  label?: string;
  /** It leads to a page at `to` that asks first. */
  asks?: boolean;
  children?: Child;
}

export const PostButton: FC<PostButtonProps> = ({ to, fields = {}, label, asks, children }) => (
  <form method={asks ? "get" : "post"} action={to}>
    <Hidden fields={fields} />
    <button type="submit" aria-label={label}>
      {children}
    </button>
  </form>
);

export const SIGN_OUT = "/auth/account/sign_out";

/** `page` is where another account's sign-in returns to. */
export const SignOutButtons: FC<{ page: string; visitor?: string }> = ({ page, visitor }) => (
  <>
    <PostButton to={SIGN_OUT} fields={{ visitor, switch: page }}>
      {common.switchAccount}
    </PostButton>
    <PostButton to={SIGN_OUT} fields={{ visitor }}>
      {common.signOut}
    </PostButton>
  </>
);

/** The identity that a row's button names. A page spells out control characters, in its forms too. */
export function identityIn<Key extends Pick<Identity, "issuer" | "subject">>(
  form: URLSearchParams,
  among: Key[],
): Key | undefined {
  const named = (spell: (text: string) => string): Key | undefined =>
    among.find(({ issuer, subject }) => issuer === form.get("issuer") && spell(subject) === form.get("subject"));
  return named(String) ?? named(printable);
}

interface IdentityRowProps extends Pick<PostButtonProps, "asks" | "children"> {
  identity: Identity;
  providers: Named[];
  /** Where the button posts. Without it there is none. */
  unlinkAt?: string;
}

export const IdentityRow: FC<IdentityRowProps> = ({ identity, providers, unlinkAt, asks, children }) => {
  const { issuer, subject, provenEmail, lastSignInAt } = identity;
  const name = providerName(providers, issuer);
  return (
    <li>
      <div>
        {name}
        <small>{provenEmail}</small>
        <small>{lastSignInAt ? [`${common.lastUsed} `, <Time at={lastSignInAt} />] : common.neverUsed}</small>
        {children}
      </div>
      {unlinkAt && (
        <PostButton to={unlinkAt} fields={{ issuer, subject }} label={`${common.unlink} ${name}`} asks={asks}>
          {common.unlink}
        </PostButton>
      )}
    </li>
  );
};
