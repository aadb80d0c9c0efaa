import type { Braked, Cause, Coverage } from "./vocabulary.ts";

// What admins are told about people who leave. The pages and the command line say the same.

const UNTIL = "Not checked until their next sign-in:";

const STATUSES: Record<Coverage, string> = {
  vouched: "Confirmed.",
  refused: "Denied: the provider refuses this person.",
  group_not_allowed: "Denied: they are in no allowed group.",
  domain_not_allowed: "Denied: their email address is in no allowed domain.",
  lapsed: "Denied: the provider has not confirmed them within OIDC_LAPSE_AFTER.",
  off: "Not checked: this provider has neither OIDC_RECHECK nor OIDC_LAPSE_AFTER.",
  no_token: `${UNTIL} there is no refresh token.`,
  expired: `${UNTIL} their refresh token has expired.`,
  cut_off: `${UNTIL} a reply from the provider was lost, and their refresh token was refused after that.`,
  signed_out: `${UNTIL} they signed out here, and their refresh token was refused after that.`,
  paused: `${UNTIL} their refresh token stopped working while re-checks were off.`,
  new_key: `${UNTIL} SIGNING_KEY has changed.`,
};

/** The API calls someone `vouched` for as long as a later re-check or a lapse can still deny them. */
export function statusText({ coverage, problem }: { coverage: Coverage; problem: string | null }): string {
  const status = coverage === "vouched" && problem ? "Unknown: the last re-check told nothing." : STATUSES[coverage];
  return problem && coverage !== "off" ? `${status} ${problem}` : status;
}

export const causes: Record<Cause, string> = {
  blocked: "They were blocked.",
  erased: "They were erased.",
  signed_out: "They were signed out everywhere.",
  logged_out: "The provider logged them out.",
  left: "They had left, and their apps may have come back with a restore.",
  refused: "The provider refuses them.",
  group_not_allowed: "They are in no allowed group.",
  domain_not_allowed: "Their email address is in no allowed domain.",
  lapsed: "The provider has not confirmed them within OIDC_LAPSE_AFTER.",
};

export function peopleText(count: number): string {
  return count === 1 ? "1 person" : `${count} people`;
}

const WOULD: Record<Braked, string> = { endings: "be signed out", demotions: "lose their admin role" };

export function heldText({ kind, people }: { kind: Braked; people: number }): string {
  return `The safety stop is on: ${peopleText(people)} would ${WOULD[kind]}, and nothing has happened to them yet. If that is a mistake, fix the provider or the settings.`;
}

/** What is asked before a safety stop is released. */
export const releaseQuestions: Record<Braked, { title: string; text: string; yes: string }> = {
  endings: {
    title: "Sign these people out?",
    text: "Do this only if they have really left. Their apps are signed out at the scheduled job's next run. Their posts stay.",
    yes: "Sign them out",
  },
  demotions: {
    title: "Demote these admins?",
    text: "Do this only if they should really not be admins. The role script then demotes them in GoToSocial.",
    yes: "Demote them",
  },
};

const STREAMS =
  "An app that is open now may still receive new posts, until its connection drops. To cut that at once, restart GoToSocial.";

export function sweptText({ ended, owed, failure }: { ended: number; owed: boolean; failure?: string }): string {
  const done = ended > 0 && (ended === 1 ? "1 app was signed out." : `${ended} apps were signed out.`);
  if (owed) {
    const rest = done ? "The scheduled job signs out the rest." : "Any apps that are left will be signed out soon.";
    return [done, failure ?? "There are more.", rest].filter(Boolean).join(" ");
  }
  // The first half of a double click may have signed them all out, so none is not reported as a count.
  return failure ?? (done ? `${done} ${STREAMS}` : "No app of theirs is signed in now.");
}

export function droppedRevocationText(isDisabled: boolean, failure = ""): string {
  return isDisabled
    ? `${failure} Its apps do not work now, but they will work again if the account is enabled. Sign them out then.`
    : `The Worker has stopped trying, after 30 days. ${failure}`;
}

export const leaving = {
  intro:
    "Removing a person at your provider stops new sign-ins. It does not sign out the apps that they already use. To sign those out now, block the user.",
  checkedBy: (name: string): string =>
    `The Worker also asks ${name} about each person, and signs out whoever has left.`,
  lapsesAt: (name: string): string =>
    `People who have not signed in with ${name} for too long are signed out (OIDC_LAPSE_AFTER).`,
  notCheckedBy: (name: string): string =>
    `Re-checks are off for ${name}, so the Worker does not notice when someone leaves there. To switch them on, set OIDC_RECHECK.`,
  how: "When someone leaves",
  allWell: "Nobody needs your attention.",
  held: "Held by the safety stop",
  heldNote:
    "Too many people were denied at once, which is usually a mistake. The stop goes off by itself once that is fixed.",
  review: { endings: "They have left: sign them out…", demotions: "Review the held demotions…" },
  noLongerAdmin: "The provider no longer makes them an admin.",
  released: "The safety stop is released for the people whom it held.",
  notHeld: "The safety stop holds nobody.",
  waiting: "About to be signed out",
  waitingNote:
    "The Worker first asks about some other people, to rule out a mistake. That usually takes a few minutes.",
  more: (count: number): string => `And ${peopleText(count)} more.`,
  owed: "Apps that are not signed out yet",
  owedNote: "The scheduled job keeps trying, for up to 30 days.",
  unanswered: "The provider gave no answer",
  unansweredNote: "These people keep their apps, and the Worker asks again. If one of them has left, block that user.",
  deleted: "Accounts that were deleted in GoToSocial",
  deletedNote:
    "These users can no longer sign in. To remove their data here too, run: gts-edge-auth users erase USER --yes",
  overdue: "Re-checks are behind. Check that the scheduled job runs every 5 minutes. The oldest has been due since",
  showRest: "Show who is not checked, or has been signed out",
  rest: "Not checked, or signed out",
  noRest: "Everyone on this page is confirmed.",
  why: "Why",
  lastConfirmed: "Last confirmed",
  apps: "Apps",
  noApps: "No app is signed in.",
  appsUnknown: "Their apps could not be listed.",
  signOut: "Sign out their apps",
};
