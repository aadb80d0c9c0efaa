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

export function sweptText({ ended, owed, failure }: { ended: number; owed: boolean; failure?: string }): string {
  const done = ended === 1 ? "1 app was signed out." : `${ended} apps were signed out.`;
  return owed ? `${done} ${failure ?? "There are more."} The scheduled job ends the rest.` : done;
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
