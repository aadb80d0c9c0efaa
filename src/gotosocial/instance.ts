import * as v from "valibot";
import type { Site } from "../contract/site.ts";
import { behindReply, Copies, isYounger } from "../lib/copies.ts";
import { parseJson } from "../lib/http.ts";
import { once } from "../lib/once.ts";
import { isEmail } from "../lib/text.ts";
import { DAY, MINUTE, SECOND, within } from "../lib/time.ts";
import { callGoToSocial, type GoToSocial, readJson } from "./client.ts";

const PATH = "/api/v2/instance";

/** A field that is missing, blank or absurdly long counts as unset, and the others still count. */
const field = v.fallback(v.optional(v.pipe(v.string(), v.trim(), v.nonEmpty(), v.maxLength(254))), undefined);

const Instance = v.object({
  title: field,
  account_domain: field,
  contact: v.fallback(v.object({ email: field }), { email: undefined }),
});
type Instance = v.InferOutput<typeof Instance>;

const copies = new Copies((document) => v.parse(Instance, document));

/** Anyone can ask for a page, so a GoToSocial that is in trouble is asked at most once a minute. */
const lastFailureAt = once((_: GoToSocial["site"]) => ({ at: 0 }));

/** What a page does when there is no copy from the last day: wait a moment for one, get one for next time, or neither. */
export type Renewal = "wait" | "background" | "never";

/** How GoToSocial describes itself. It never fails: an older copy stands in, and after that the host. */
export async function describeSite(gts: GoToSocial, renewal: Renewal): Promise<Site> {
  const copy = await copies.read(gts.site, PATH, DAY);
  let instance = copy?.value;

  const isDue = !(copy && isYounger(copy, DAY)) && Date.now() - lastFailureAt(gts.site).at > MINUTE;
  if (isDue && renewal !== "never") {
    const renewed = copies.renew(gts.site, PATH, () => fetchInstance(gts));
    behindReply(renewed);
    if (renewal === "wait") instance = await within(SECOND, renewed).catch(() => instance);
  }
  return siteFrom(new URL(gts.site.publicUrl).host, instance);
}

async function fetchInstance(gts: GoToSocial): Promise<Instance> {
  // A try counts as failed until it has succeeded, so that other pages do not wait for a server that hangs.
  const lastFailure = lastFailureAt(gts.site);
  lastFailure.at = Date.now();
  const instance = readJson(await callGoToSocial(gts, PATH), PATH, Instance);
  lastFailure.at = 0;
  return instance;
}

/** Never from a copy, since the operator asks right after an upgrade. */
export async function fetchVersion(gts: GoToSocial): Promise<string | undefined> {
  return readJson(await callGoToSocial(gts, PATH), PATH, v.object({ version: field })).version;
}

/** Nothing if GoToSocial does not say. */
export async function countUsers(gts: GoToSocial): Promise<number | undefined> {
  const { text } = await callGoToSocial(gts, "/api/v1/instance");
  return parseJson(v.object({ stats: v.object({ user_count: v.number() }) }), text)?.stats.user_count;
}

export function siteFrom(host: string, instance?: Instance): Site {
  const email = instance?.contact.email;
  return {
    title: instance?.title ?? host,
    host,
    accountDomain: instance?.account_domain ?? host,
    contact: email && isEmail(email) ? email : undefined,
  };
}
