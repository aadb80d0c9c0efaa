import { hash } from "../lib/crypto.ts";
import type { Reply } from "../lib/http.ts";
import { disabledAccount, disabledReasonAt, type GoToSocial, unexpected } from "./client.ts";
import { ask, CONSENT_PATH, type GoToSocialSession, redirectOf } from "./session.ts";

// GoToSocial's consent page, which may come from the operator's own template.

/** Where an app with no address of its own is sent. The page shows the code, and needs the session. */
const OUT_OF_BAND_PATH = "/oauth/oob";

/** A form's start tag, up to its action, and then the action in whichever quotes. An app's name comes escaped. */
const FORM_ACTION = /(<form\s(?:[^>]*?\s)?action\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)/gi;

/** Of a session that was signed in. Nothing if GoToSocial has cleared it since, or lost it in a restart. */
export async function fetchConsentPage(session: GoToSocialSession): Promise<Reply | undefined> {
  const reply = await ask(session, CONSENT_PATH);
  refuseDisabled(reply, session);
  if (reply.status === 400 || reply.status === 500) return undefined;
  if (reply.status !== 200) throw unexpected(reply, CONSENT_PATH);
  return reply;
}

/** Presses Allow, which ends the session. Gives the app's address or the page with its code, unless it had ended. */
export async function postConsent(session: GoToSocialSession): Promise<string | Reply | undefined> {
  const reply = await ask(session, CONSENT_PATH, {});
  refuseDisabled(reply, session);
  if (reply.status === 500) return undefined;
  const location = reply.headers.get("Location");
  // Its own page says what is wrong with the app's request, such as a redirect address that was not registered.
  if (!location) return reply;
  return location.startsWith(`${OUT_OF_BAND_PATH}?`) ? ask(session, location) : location;
}

/** The page with its form posting to `action`. Nothing if it has no form that posts to GoToSocial's Allow. */
export function withFormAction(html: string, { site }: Pick<GoToSocial, "site">, action: string): string | undefined {
  const pageUrl = site.publicUrl + CONSENT_PATH;
  const changed = html.replace(FORM_ACTION, (whole, start: string, quoted: string) => {
    const target = URL.parse(quoted.replace(/^["']|["']$/g, ""), pageUrl);
    return target && target.origin + target.pathname === pageUrl
      ? `${start}"${action.replaceAll("&", "&amp;")}"`
      : whole;
  });
  return changed === html ? undefined : changed;
}

/**
 * Stands for what the page tells a person: the account, the app and its scopes. It leaves out the markup, where a proxy
 * may put a nonce, and what surrounds the content, where GoToSocial counts its posts.
 */
export function fingerprintOf(html: string): Promise<string> {
  const [content = html] = /<main[\s>].*<\/main>/is.exec(html) ?? /<form[\s>].*<\/form>/is.exec(html) ?? [];
  return hash(content.replace(/<[^>]*>/g, ""));
}

function refuseDisabled(reply: Reply, session: GoToSocialSession): void {
  const target = redirectOf(reply, session);
  const reason = target?.origin === session.site.publicUrl && disabledReasonAt(target.pathname);
  if (reason) throw disabledAccount(reason);
}
