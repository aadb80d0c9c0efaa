import { nameOf } from "../../src/config/provider-settings.ts";
import { type Failed, type Provider, wordsOf } from "./facts.ts";
import { caution, type Finding, fail, ok } from "./finding.ts";

const OPEN_TO_ALL = ["accounts.google.com", "gitlab.com", "codeberg.org"];

/** Providers whose users can make a group, or an organisation that is sent as one, and name it as they like. */
const USERS_MAKE_GROUPS = /gitlab|gitea|forgejo|codeberg/;
const DEFAULT_ADMIN_GROUPS = ["admin", "admins"];

export function judgeProvider(provider: Provider): Finding[] {
  const label = (check: string): string => (provider.id === "default" ? check : `${check} (${provider.id})`);
  return [...judgeEndpoints(provider), ...judgeSettings(provider)].map((each) => ({
    ...each,
    check: label(each.check),
  }));
}

function judgeEndpoints(provider: Provider): Finding[] {
  const { discovery, issuer } = provider;
  if ("error" in discovery) return [fail("discovery", wordsOf(discovery))];
  const { keys, client, scopes, scopesSupported = scopes } = discovery.value;
  const unlisted = scopes.filter((scope) => !scopesSupported.includes(scope));
  return [
    ok("discovery", issuer),
    "error" in keys
      ? fail("keys", wordsOf(keys))
      : keys.value === 0
        ? fail("keys", "The provider publishes no key. Give this client a signing key there: RS256 or ES256.")
        : ok("keys", `The provider publishes ${keys.value}.`),
    unlisted.length > 0
      ? caution(
          "scopes",
          `The provider does not list: ${unlisted.join(" ")}. If it refuses sign-ins, change ${nameOf(provider, "scopes")}.`,
        )
      : ok("scopes", scopes.join(" ")),
    judgeClient("error" in client ? client : undefined),
  ];
}

/** The code was made up, so the best answer is that only the code is wrong. */
function judgeClient(answer: Failed | undefined): Finding {
  if (answer?.error === "sign_in_expired") return ok("client", "The provider refused only the made-up code.");
  if (answer?.error === "misconfigured" || answer?.error === "provider_unavailable") {
    return fail("client", wordsOf(answer));
  }
  return caution("client", `Could not tell if the secret is right: try a sign-in. ${answer ? wordsOf(answer) : ""}`);
}

function judgeSettings(provider: Provider): Finding[] {
  const { issuer, skipVerification, allowSignUp, allowedGroups, allowedEmailDomains, adminGroups } = provider;
  const name = nameOf.bind(null, provider);
  const { hostname } = new URL(issuer);
  const isOpen = allowSignUp && allowedGroups.length === 0 && allowedEmailDomains.length === 0;
  const guessable = adminGroups.filter((group) => DEFAULT_ADMIN_GROUPS.includes(group.toLowerCase()));
  return [
    skipVerification &&
      caution("verification", `${name("skipVerification")} is on: signatures and expiry go unchecked. Turn it off.`),
    isOpen &&
      OPEN_TO_ALL.includes(hostname) &&
      caution(
        "sign-up",
        `Anyone with an account at ${hostname} gets one here. Set ${name("allowedEmailDomains")}, ${name("allowedGroups")} or ${name("allowSignUp")}.`,
      ),
    guessable.length > 0 &&
      (USERS_MAKE_GROUPS.test(hostname) || hasGitLabScopes(provider)) &&
      caution(
        "admin groups",
        `This provider's users can create groups, and one named "${guessable.join('" or "')}" makes admins here. Set ${name("adminGroups")} to a group that you own.`,
      ),
  ].filter((finding) => finding !== false);
}

/** A GitLab of one's own can have any address. */
function hasGitLabScopes({ discovery }: Provider): boolean {
  return "value" in discovery && discovery.value.scopesSupported?.includes("read_repository") === true;
}
