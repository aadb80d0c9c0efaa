import type { FailureCode } from "../../contract/errors.ts";

export const common = {
  unknownHost: "GoToSocial",
  email: "Email",
  role: "Role",
  roles: { user: "User", admin: "Admin" },
  providers: "Providers",
  provisional: "provisional",
  noUsername: "No username yet",
  lastUsed: "Last used",
  neverUsed: "Not used yet",
  groups: (provider: string, groups: string): string =>
    `Your groups, as ${provider} sent them at this sign-in: ${groups}.`,
  unlink: "Unlink",
  signOut: "Sign out",
  switchAccount: "Use another account",
  ifSameAccount: (provider = "your provider"): string =>
    `If the same account comes straight back, sign out at ${provider} too.`,
};

/** Of an account. A password would not do, since it opens none of these pages. */
export const LINK_FROM_ANOTHER = "another provider opens it, sign in there and link this one on your account page.";

export const chooserWords = {
  title: "Sign in",
  continueWith: (provider: string): string => `Continue with ${provider}`,
  account: "Your account page",
  orPassword: "Or use a password",
};

export const question = {
  who: (address: string): string => `Signing in as ${address}`,
  cancel: "Cancel and sign out",
};

export const usernameWords = {
  title: "Choose your username",
  intro: (handle: string): string =>
    `A new account would be ${handle}. Keep that or change it now: it cannot be changed later.`,
  label: "Username",
  rules: "Up to 64 characters: a to z, digits and underscores.",
  submit: "Continue",
  existingAccount:
    "Already have an account here? If this sign-in is linked to it, it keeps its username, and this choice is not used.",
  invalid: (typed: string): string => `“${typed}” cannot be a username: use 1 to 64 of a to z, digits and underscores.`,
  taken: (typed: string): string => `“${typed}” is taken.`,
  ifYours: `If it is yours and ${LINK_FROM_ANOTHER}`,
  isFree: (name: string): string => `You could have “${name}”.`,
};

export const passwords = {
  title: "Sign in",
  email: "Email",
  password: "Password",
  submit: "Sign in with password",
  wrong: "The address or the password is wrong. Capital letters count in both.",
  onlySome: " Only some accounts may use a password here.",
  startAgain: "Sign in another way",
  codeTitle: "Enter your code",
  code: "Two-factor or recovery code",
  codeIfAny: "Two-factor or recovery code, if the account has one",
  wrongCode: "That code is wrong, or too old.",
  proceed: "Continue",
  noAppTitle: "No app is waiting",
  noApp: "A password signs you in to an app. Start again from yours, with cookies allowed, or open your settings.",
  settings: "Open settings",
};

export const existing = {
  title: "Do you have an account here?",
  none: "No, I am new here",
  have: "I already have an account here",
  intro:
    "Give that account's own address and password once: the address may differ from the one above. From then on, this sign-in opens it.",
  submit: "Link my account",
  wrong_password: "The address, the password or the code is wrong or missing. Capital letters count.",
  too_many_tries: "There have been too many tries. Sign in again in an hour.",
  account_linked: "That account has a sign-in already. Use that one, and link this one on your account page.",
  password_account: "That account keeps its password, and cannot be linked.",
};

export const account = {
  title: "Your account",
  noApp: "You are signed in here, but no app was waiting for you. To use an app, go back to it and sign in from there.",
  handle: "Handle",
  notLinked: "Not linked",
  link: "Link",
  recent: "Recent sign-ins",
  settings: "Settings",
  admin: "Admin",
  subject: (subject: string): string => `ID ${subject}`,
  leaving: "Leaving this browser",
  signOutNote: "Your apps stay signed in. Close any tab that shows Settings or an app.",
  moving: "Moving or deleting your account",
  movingNote:
    "Settings can move it, and some apps can delete it. Both ask for a GoToSocial password. If you have none, ask the admin to set one with this command, and to restart GoToSocial.",
};

export const unlinking = {
  title: (provider: string): string => `Unlink ${provider}?`,
  text: (who: string): string => `This will no longer sign in to ${who}, until you link it again.`,
  losesRole: "Your admin role comes from it, and goes with it.",
  keep: "Keep it",
};

export const signedOut = {
  title: "You are signed out",
  text: "Sign in to see your account. Your apps stay signed in until you sign out of them. If a tab still shows Settings, close it.",
  lapsedTitle: "Your session here has ended",
  lapsed: "Sign in to go on. On a shared computer, sign out before you leave.",
  hereOnly:
    "The instance could not reach its records, so your other browsers may show these pages for 30 more minutes.",
  stillOpen: (provider: string): string => `${provider} may still let this browser in without asking who you are.`,
  signOutAt: (provider: string): string => `Sign out at ${provider} too`,
  signOutThere: (provider: string): string => `Sign out at ${provider} too, on its own site.`,
  signIn: "Sign in",
};

export const everywhere = {
  title: "Lost a device?",
  note: "This signs out every app and browser of yours. Your posts stay, and you can sign in again.",
  button: "Sign out everywhere",
  ended: "Your apps are signed out too. Your posts and follows stay.",
  owed: "Not all of your apps could be signed out yet. The instance keeps trying.",
};

export type Action = "retry" | "switch" | "account" | "password" | "admin";

export const errorWords = {
  forAdmin: "For the admin",
  providerSaid: "The provider said:",
  code: "Code",
  request: "Request",
  actions: {
    retry: "Try again",
    switch: "Try another account",
    account: "Go to your account",
    password: "Use a password",
    admin: "Back to the admin pages",
  } satisfies Record<Action, string>,
  notLinked: "Nothing was linked. You can try again from your account page.",
  signUpClosed: `This provider makes no new accounts here. If you have one and ${LINK_FROM_ANOTHER}`,
  signUpAt: (provider: string): string => `New here? Continue with ${provider}`,
};

const TELL_ADMIN = "send the details below to the admin of this instance.";

const brokenSetUp = {
  title: "Sign-in is not set up correctly",
  happened: "This is a fault in the instance's settings, not in anything you did.",
  next: `Please ${TELL_ADMIN}`,
  action: "retry",
} as const;

export interface ErrorWords {
  title: string;
  happened: string;
  next: string;
  action: Action;
  also?: Action;
}

export const notAdmin: ErrorWords = {
  title: "These pages are for admins",
  happened: "You are signed in, but not as an admin.",
  next: "Your own account is not affected.",
  action: "account",
};

export const adminFailed: ErrorWords = {
  title: "That did not work",
  happened: "The cause is below.",
  next: "Go back to see how things stand, then try again.",
  action: "admin",
};

export const errors: Record<FailureCode, ErrorWords> = {
  misconfigured: brokenSetUp,
  origin_misconfigured: brokenSetUp,
  origin_unavailable: {
    title: "The instance did not answer",
    happened: "GoToSocial could not finish your sign-in. It may be restarting.",
    next: `Wait a minute, then sign in again from your app. If this keeps happening, ${TELL_ADMIN}`,
    action: "retry",
  },
  provider_unavailable: {
    title: "Your provider did not answer",
    happened: "The service that checks who you are is down, or could not be reached.",
    next: `Wait a minute and sign in again. If this keeps happening, ${TELL_ADMIN}`,
    action: "retry",
  },
  provider_refused: {
    title: "Your provider did not sign you in",
    happened: "The sign-in was cancelled there, or it does not let this account use the instance.",
    next: `Try again, with another account if you have one. If it should have worked, ${TELL_ADMIN}`,
    action: "retry",
    also: "switch",
  },
  storage_unavailable: {
    title: "Sign-in is briefly unavailable",
    happened: "The instance could not reach its records. Your account is safe.",
    next: `Wait a minute, then sign in again from your app. If this keeps happening, ${TELL_ADMIN}`,
    action: "retry",
  },
  sign_in_expired: {
    title: "This sign-in has expired",
    happened: "It was finished already, took too long, or began in another browser.",
    next: "If your app is signed in, you can close this page. If not, sign in again, with cookies allowed.",
    action: "retry",
  },
  invalid_id_token: {
    title: "Your sign-in could not be verified",
    happened: "Your provider's answer did not pass the checks that keep accounts safe.",
    next: `Sign in again. If this keeps happening, ${TELL_ADMIN}`,
    action: "retry",
  },
  email_missing: {
    title: "An email address is needed",
    happened: "Your provider did not share one, and an account here cannot be made without it.",
    next: "Add an address at your provider, allow it to be shared, and sign in again.",
    action: "retry",
    also: "switch",
  },
  email_unverified: {
    title: "Your email address is not verified",
    happened: "Your provider has not confirmed that the address is yours.",
    next: "Verify it at your provider, then sign in again.",
    action: "retry",
    also: "switch",
  },
  email_in_use: {
    title: "That email address belongs to an account",
    happened: "An account here has your address, and this sign-in is not linked to it.",
    next: `If it is yours and ${LINK_FROM_ANOTHER} Otherwise ${TELL_ADMIN}`,
    action: "switch",
    also: "account",
  },
  not_allowed: {
    title: "This account is not allowed here",
    happened: "Your provider knows who you are, but this instance does not give that account access.",
    next: `If you have another account, try that one. If you should have access, ${TELL_ADMIN}`,
    action: "switch",
  },
  username_invalid: {
    title: "Your username cannot be used here",
    happened: "Usernames here have only the letters a to z, digits and underscores.",
    next: "Change your username at your provider, then sign in again.",
    action: "retry",
    also: "switch",
  },
  account_mismatch: {
    title: "Your account could not be matched",
    happened: "The instance's records disagree about which account is yours, so none was opened.",
    next: `Please ${TELL_ADMIN}`,
    action: "switch",
  },
  identity_in_use: {
    title: "That sign-in belongs to someone else",
    happened: "It is linked to another account here, so nothing was changed.",
    next: "Sign out at that provider, then link it again with the account you meant.",
    action: "account",
  },
  password_sign_in_disabled: {
    title: "Passwords are not used here",
    happened: "This instance signs people in through a provider.",
    next: "Sign in there instead.",
    action: "retry",
  },
  rate_limited: {
    title: "Too many tries",
    happened: "A lot of sign-ins have come from your network in a short time.",
    next: "Wait a few minutes, then sign in again.",
    action: "retry",
  },
  too_large: {
    title: "That was too much data",
    happened: "Something in this sign-in is larger than the instance accepts.",
    next: `If trying again does not help, ${TELL_ADMIN}`,
    action: "retry",
  },
  cross_site_request: {
    title: "That form came from another site",
    happened: "It was not sent from this instance's own pages, so nothing was changed.",
    next: "If you meant to do this, do it from your account page.",
    action: "account",
  },
  invalid_request: {
    title: "That cannot be done",
    happened: "Nothing was changed. The page you came from may be out of date.",
    next: "Go back, reload it and try again.",
    action: "account",
  },
  unauthorized: {
    title: "You are not signed in",
    happened: "This address needs credentials that were not sent.",
    next: "Sign in and try again.",
    action: "retry",
  },
  not_found: {
    title: "Nothing was found",
    happened: "There is nothing at this address, or it has been removed.",
    next: "Check the address, or start from your account page.",
    action: "account",
  },
  internal_error: {
    title: "Something went wrong",
    happened: "This is a fault in the sign-in service, not in anything you did.",
    next: `Sign in again. If this keeps happening, ${TELL_ADMIN}`,
    action: "retry",
  },
};
