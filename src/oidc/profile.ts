import type { ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../contract/errors.ts";
import { LIMITS } from "../contract/limits.ts";
import type { Profile } from "../contract/profile.ts";
import { foldEmail, isEmail } from "../lib/text.ts";
import { type Claims, textIn } from "./claims.ts";
import type { Metadata } from "./discovery.ts";
import { groupsIn } from "./groups.ts";

const MAX_CLAIM_NAMES = 40;
/** In characters. It is GoToSocial's limit on a display name. */
const MAX_NAME_LENGTH = 100;

type Listing = Pick<Metadata, "claims_supported">;

/** Whether userinfo could add anything. */
export function isThin(provider: ProviderSettings, metadata: Listing, claims: Claims): boolean {
  const email = emailIn(provider, metadata, claims);
  const lacks = (name: string | undefined): boolean => name !== undefined && !textIn(claims, name);
  const lacksName = lacks(provider.usernameClaim[0]) || lacks(provider.displayNameClaim);
  return !email || email.flagWithheld || lacksName || !groupsIn(provider, claims).groups;
}

/** The ID token comes first; userinfo fills its gaps. */
export function toProfile(
  provider: ProviderSettings,
  metadata: Listing,
  idToken: Claims & { sub: string },
  userinfo: Claims,
): Profile {
  const text = (name: string): string | undefined => textIn(idToken, name) ?? textIn(userinfo, name);
  const displayName = provider.displayNameClaim && text(provider.displayNameClaim);
  const readings = [groupsIn(provider, idToken), groupsIn(provider, userinfo)];
  return {
    subject: idToken.sub,
    email: fuller(emailIn(provider, metadata, idToken), emailIn(provider, metadata, userinfo)),
    names: provider.usernameClaim.flatMap((name) => text(name) ?? []),
    displayName: displayName && oneLine(displayName),
    ...(readings.find(({ groups }) => groups) ?? readings.find(({ groupsFault }) => groupsFault)),
    claimNames: Object.keys({ ...idToken, ...userinfo })
      .slice(0, MAX_CLAIM_NAMES)
      .map(oneLine),
  };
}

function oneLine(text: string): string {
  const start = text.slice(0, 2 * MAX_NAME_LENGTH).replace(/[\s\p{Cc}]+/gu, " ");
  return [...start].slice(0, MAX_NAME_LENGTH).join("");
}

/** An address and its flag come as a pair, so that one source cannot vouch for the other's address. */
function fuller(first: Profile["email"], second: Profile["email"]): Profile["email"] {
  if (!first || !second) return first ?? second;
  return first.verified === undefined && foldEmail(first.address) === foldEmail(second.address) ? second : first;
}

function emailIn(provider: ProviderSettings, metadata: Listing, claims: Claims): Profile["email"] {
  const candidates = provider.emailClaim.flatMap((name) => textIn(claims, name) ?? []);
  if (candidates.some(({ length }) => length > LIMITS.emailLength)) {
    throw new Failure("too_large", `The email address is over ${LIMITS.emailLength} characters.`);
  }
  const address = candidates.find(isEmail);
  if (!address) return undefined;

  if ((claims.email_verified ?? undefined) === undefined) {
    return metadata.claims_supported?.includes("email_verified") ? { address, flagWithheld: true } : { address };
  }
  const verified = /^(true|1)$/i.test(textIn(claims, "email_verified") ?? "");
  // `email_verified` speaks of `email`, so it proves nothing of another address in another claim.
  const isAboutAnother = foldEmail(textIn(claims, "email") ?? address) !== foldEmail(address);
  return verified && isAboutAnother ? { address } : { address, verified };
}
