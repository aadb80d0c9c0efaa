import { publicUrlOf } from "../config/settings.ts";
import { hash } from "../lib/crypto.ts";
import { DAY } from "../lib/time.ts";
import type { Context } from "./context.ts";
import { clearSiteData, readCookie, writeCookie } from "./cookies.ts";

// GoToSocial's `/settings` keeps its token in the site's storage, where the next person at this browser would find it.

/** A hash of the username that this browser was last used as. It opens nothing. */
const COOKIE = "last-account";

/** The storage never expires, and this is the longest that a browser keeps a cookie. */
const LIFETIME = 400 * DAY;

/**
 * Clears the site's storage if the browser was last used as another account.
 * @param appAddress Where the reply sends the browser, if it returns to an app.
 */
export async function clearStorageOfOthers(c: Context, username: string, appAddress?: string): Promise<void> {
  const [last, current] = [readCookie(c, COOKIE), await hash(username)];
  if (last === current) return;
  writeCookie(c, COOKIE, current, LIFETIME);
  // An app on this site, such as `/settings`, keeps its pending login in that storage, and replaces its own token.
  const isAppOnSite =
    appAddress !== undefined && URL.parse(appAddress, publicUrlOf(c.env))?.origin === publicUrlOf(c.env);
  if (last && !isAppOnSite) clearSiteData(c, "storage");
}
