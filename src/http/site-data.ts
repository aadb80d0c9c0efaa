import type { Context } from "../context.ts";

/**
 * Has the browser drop what GoToSocial left there. `cache`: its consent page and its redirects, kept for two minutes.
 * `storage`: the token of its settings panel. Chromium takes seconds over a full cache, so no plain sign-in does this.
 */
export function clearSiteData(c: Context, ...kinds: ("cache" | "storage")[]): void {
  c.header("Clear-Site-Data", kinds.map((kind) => `"${kind}"`).join(", "));
}
