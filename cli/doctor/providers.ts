import { hasSplitName, NEEDS_ARRAY, nameOf } from "../../src/config/provider-settings.ts";
import type { Failed, Provider } from "../../src/contract/doctor.ts";
import { adminEmailsFault, adminGroupsFault, type Forge, forgeAt, whyAddressesProveNothing } from "../forge.ts";
import { caution, type Finding, fail, forProvider, ok, wordsOf } from "./finding.ts";

const OPEN_TO_ALL = ["accounts.google.com", "gitlab.com", "codeberg.org"];

/** A check that has nothing to say gives something else than a finding. */
type Findings = (Finding | false | "" | undefined)[];

export function judgeProviders(providers: Provider[]): Finding[] {
  return [...providers.flatMap(judgeProvider), ...judgeMixUp(providers)];
}

/** RFC 9700, section 4.4.2. All providers share one callback, so only `iss` shows which of them a code came from. */
function judgeMixUp(providers: Provider[]): Finding[] {
  const exposed = providers.filter(({ discovery }) => "value" in discovery && discovery.value.sendsIss === false);
  if (exposed.length === 0 || new Set(providers.map(({ issuer }) => issuer)).size < 2) return [];
  const names = exposed.map((provider) => nameOf(provider, "issuer")).join(", ");
  return [
    caution(
      "mix-up",
      `These providers do not promise to name themselves on the callback ("iss", RFC 9207): ${names}. Whoever controls another of your providers could obtain their sign-in codes, and open their users' accounts. Keep several providers only if you trust each one with every account.`,
    ),
  ];
}

export function judgeProvider(provider: Provider): Finding[] {
  const forge = forgeAt(provider.issuer, "value" in provider.discovery ? provider.discovery.value : undefined);
  return [...judgeEndpoints(provider), ...judgeSettings(provider, forge), ...judgeAdmins(provider, forge)]
    .filter((finding) => typeof finding === "object")
    .map((each) => ({ ...each, check: forProvider(each.check, provider.id) }));
}

function judgeEndpoints(provider: Provider): Finding[] {
  const { discovery, issuer } = provider;
  if ("error" in discovery) return [fail("discovery", wordsOf(discovery))];
  const { keys, client, scopes, scopesSupported = scopes } = discovery.value;
  const unlisted = scopes.filter((scope) => !scopesSupported.includes(scope));
  return [
    ok("discovery", issuer),
    "error" in keys ? fail("keys", wordsOf(keys)) : ok("keys", `The provider publishes ${keys.value}.`),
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

function judgeSettings(provider: Provider, forge: Forge | undefined): Findings {
  const { issuer, skipVerification, allowSignUp, allowedGroups, allowedEmailDomains, linkByEmail } = provider;
  const name = nameOf.bind(null, provider);
  const { hostname } = new URL(issuer);
  const isOpen = allowSignUp && allowedGroups.length === 0 && allowedEmailDomains.length === 0;
  return [
    ...(["adminGroups", "allowedGroups"] as const).map(
      (key) => hasSplitName(provider[key]) && caution("groups", `${name(key)} ${NEEDS_ARRAY}`),
    ),
    provider.recheckFault && fail("re-checks", provider.recheckFault),
    skipVerification &&
      caution("verification", `${name("skipVerification")} is on: signatures and expiry go unchecked. Turn it off.`),
    isOpen &&
      OPEN_TO_ALL.includes(hostname) &&
      caution(
        "sign-up",
        `Anyone with an account at ${hostname} gets one here. Set ${name("allowedEmailDomains")}, ${name("allowedGroups")} or ${name("allowSignUp")}.`,
      ),
    forge?.ownAddresses &&
      (linkByEmail !== "false" || allowedEmailDomains.length > 0) &&
      caution(
        "addresses",
        `An email address may prove nothing: ${whyAddressesProveNothing(forge)}. Set ${name("linkByEmail")} to false and ${name("linkByPassword")} to true, and admit people by group, not by domain.`,
      ),
  ];
}

function judgeAdmins(provider: Provider, forge: Forge | undefined): Findings {
  const { adminGroups, adminEmails, groupsClaim, trustEmail } = provider;
  const name = nameOf.bind(null, provider);
  const groupsFault = adminGroupsFault(forge, adminGroups);
  const emailsFault = adminEmailsFault(forge, adminEmails);
  return [
    groupsFault
      ? fail("admin groups", `${name("adminGroups")} ${groupsFault}.`)
      : forge?.directClaim !== undefined &&
        adminGroups.length > 0 &&
        groupsClaim === "groups" &&
        fail(
          "admin groups",
          `${forge.name} counts every member of a group in its subgroups, and so as an admin. Set ${name("groupsClaim")} to ${forge.directClaim}.`,
        ),
    emailsFault
      ? fail("admin emails", `${name("adminEmails")} ${emailsFault}.`)
      : adminEmails.length > 0 &&
        trustEmail === "always" &&
        caution(
          "admin emails",
          `With ${name("trustEmail")} = always, whoever can choose their own email address at the provider can become an admin through ${name("adminEmails")}.`,
        ),
  ];
}
