import type { Child, FC } from "hono/jsx";
import type { ProviderSettings } from "../config/provider-settings.ts";
import type { Site } from "../contract/site.ts";
import { printable } from "../lib/text.ts";
import type { Identity } from "../rules/users.ts";
import { english, type Language } from "./languages/en.ts";
import { formatTime } from "./languages/index.ts";

/** The props of a part that has text of its own. */
export interface Translated {
  t: Language;
}

/** All that a page may know of a provider. */
export type Named = Pick<ProviderSettings, "id" | "idpName" | "issuer">;

/** An identity can outlive its provider's settings. Its issuer then stands in for the name. */
export function providerName(providers: Named[], issuer: string): string {
  return providers.find((provider) => provider.issuer === issuer)?.idpName ?? issuer;
}

/** Admin pages give no language, and get the form that the command line prints. */
export const Time: FC<Partial<Translated> & { at: number }> = ({ t, at }) => {
  const iso = new Date(at).toISOString();
  return <time datetime={iso}>{t ? formatTime(t, at) : `${iso.slice(0, 10)} ${iso.slice(11, 16)} UTC`}</time>;
};

export const Problem: FC<{ text?: string | false }> = ({ text }) =>
  text ? (
    <p class="bad" role="alert">
      {text}
    </p>
  ) : null;

/** What an action has done. */
export const Notice: FC<{ children?: Child }> = ({ children }) => (
  <p class="notice" role="status">
    {children}
  </p>
);

/** A sentence with the admin's email address, if GoToSocial publishes one. */
export const Contact: FC<Translated & { site: Site }> = ({ t, site: { contact } }) =>
  contact ? (
    <>
      {t.common.contact} <a href={`mailto:${contact.split("@").map(encodeURIComponent).join("@")}`}>{contact}</a>.
    </>
  ) : null;

/** A closed section for what only the admin needs. Its content is in English. */
export const ForAdmin: FC<Translated & { children?: Child }> = ({ t, children }) => (
  <details>
    <summary>{t.common.forAdmin}</summary>
    <div lang="en">{children}</div>
  </details>
);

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
export const SignOutButtons: FC<Translated & { page: string; visitor?: string }> = ({ t, page, visitor }) => (
  <>
    <PostButton to={SIGN_OUT} fields={{ visitor }}>
      {t.common.signOut}
    </PostButton>
    <PostButton to={SIGN_OUT} fields={{ visitor, switch: page }}>
      {t.common.switchAccount}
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

interface IdentityRowProps extends Partial<Translated>, Pick<PostButtonProps, "asks" | "children"> {
  identity: Identity;
  providers: Named[];
  /** Where the button posts. Without it there is none. */
  unlinkAt?: string;
}

export const IdentityRow: FC<IdentityRowProps> = ({ t, identity, providers, unlinkAt, asks, children }) => {
  const { issuer, subject, provenEmail, lastSignInAt } = identity;
  const { common, account } = t ?? english;
  const name = providerName(providers, issuer);
  return (
    <li>
      <div>
        {name}
        <small>{provenEmail}</small>
        <small>{lastSignInAt ? [`${common.lastUsed} `, <Time t={t} at={lastSignInAt} />] : common.neverUsed}</small>
        {children}
      </div>
      {unlinkAt && (
        <PostButton to={unlinkAt} fields={{ issuer, subject }} label={account.unlinkFrom(name)} asks={asks}>
          {common.unlink}
        </PostButton>
      )}
    </li>
  );
};
