import { LINK_FROM_ANOTHER } from "./common.ts";

export const chooser = {
  title: "Sign in",
  continueWith: (provider: string): string => `Continue with ${provider}`,
  account: "Your account page",
  orPassword: "Or use a password",
};

export const question = {
  who: (address: string): string => `Signing in as ${address}`,
  cancel: "Cancel and sign out",
};

export const usernameForm = {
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
