import type { Braked, Coverage } from "./vocabulary.ts";

// The command line says these too.

const FAILED = "No longer vouched for:";
const UNTIL = "Not covered until their next sign-in:";

export const coverages: Record<Coverage, string> = {
  vouched: "Vouched for",
  refused: `${FAILED} the provider refused the re-check`,
  group_not_allowed: `${FAILED} in no allowed group`,
  domain_not_allowed: `${FAILED} the address is in no allowed domain`,
  lapsed: `${FAILED} not heard of within OIDC_LAPSE_AFTER`,
  off: "Not covered: this provider has neither OIDC_RECHECK nor OIDC_LAPSE_AFTER",
  no_token: `${UNTIL} there is no refresh token`,
  expired: `${UNTIL} the refresh token has expired`,
  cut_off: `${UNTIL} the provider refused a re-check, after one that was cut off`,
  signed_out: `${UNTIL} they signed out here`,
  paused: `${UNTIL} the provider refused a re-check, after its settings changed`,
  new_key: `${UNTIL} SIGNING_KEY has changed`,
};

const HELD: Record<Braked, string> = { endings: "lose their apps", demotions: "lose their admin rights" };

export function heldText({ kind, people }: { kind: Braked; people: number }): string {
  return `The brake is holding ${people} who would ${HELD[kind]}. If that is a mistake, mend the provider or the settings.`;
}

const STREAMS =
  "An app that is open now may still receive new posts, until its connection drops. To cut that at once, restart GoToSocial.";

export function sweptText({ ended, owed, failure }: { ended: number; owed: boolean; failure?: string }): string {
  const done = ended === 1 ? "1 app was signed out." : `${ended} apps were signed out.`;
  if (owed) return `${done} ${failure ?? "There are more."} The scheduled job signs out the rest.`;
  return failure ?? (ended > 0 ? `${done} ${STREAMS}` : done);
}

export function droppedRevocationText(isDisabled: boolean, failure = ""): string {
  return isDisabled
    ? `${failure} Its apps do not work now, but they will work again if the account is enabled. Sign them out then.`
    : `The Worker has stopped trying, after 30 days. ${failure}`;
}

export const leaving = {
  intro:
    "Someone's apps are signed out when none of their providers vouches for them any more. A user with no identity, such as a bot, is left alone.",
  release: "Release the brake",
  released: "The brake is released for those it held.",
  notHeld: "The brake holds nobody.",
  waiting: "Due to lose their apps",
  owed: "Apps not yet signed out",
  overdue: "Re-checks are due since",
  problem: "A re-check told nothing:",
  notVouched: "Not vouched for",
  why: "Why",
  lastVouched: "Last vouched for",
  allVouched: "Everyone on this page is vouched for.",
  apps: "Apps",
  noApps: "No app is signed in.",
  appsUnknown: "They could not be listed.",
  signOut: "Sign out their apps",
};
