import * as v from "valibot";
import { issuer } from "../../src/config/values.ts";
import type { Draft, Key } from "./answers.ts";

export interface Question {
  key: Key;
  /** The flag's description. */
  help: string;
  message: string;
  /** Each value that is offered, with what it means. */
  choices?: Record<string, string>;
  /** It decides who gets in, so it is asked even when GoToSocial's config has an answer. */
  outright?: boolean;
  /** The answer when there is no other, given the answers so far. */
  fallback?: (draft: Draft, hasConfig: boolean) => string | undefined;
}

export const QUESTIONS: Question[] = [
  {
    key: "host",
    help: "GoToSocial's host, such as social.example.org",
    message: "What is GoToSocial's host? For example: social.example.org",
  },
  {
    key: "instance",
    help: "how people sign in today: passwords (the default), oidc, or new if there are no accounts",
    message: "How do people sign in to it today?",
    choices: { passwords: "With passwords", oidc: "With GoToSocial's built-in OIDC", new: "It has no accounts yet" },
    fallback: () => "passwords",
  },
  {
    key: "issuer",
    help: "the provider's issuer address",
    message: "What is the provider's issuer address? For example: https://id.example.org/realms/main",
  },
  {
    key: "idpName",
    help: "the provider's name, as people see it (default: the issuer's host)",
    message: "What do people call the provider?",
    fallback: (draft) => {
      const parsed = v.safeParse(issuer, draft.issuer);
      return parsed.success ? new URL(parsed.output).hostname : "the provider";
    },
  },
  { key: "clientId", help: "the client id at the provider", message: "What is the client id?" },
  { key: "clientSecret", help: "the client secret at the provider", message: "What is the client secret?" },
  {
    key: "adminGroups",
    help: 'groups whose members become admins, separated by commas; "" for nobody',
    message: "Whose members become admins? Name groups, separated by commas, or leave it empty for nobody.",
    outright: true,
  },
  {
    key: "allowedGroups",
    help: "groups whose members may sign in, separated by commas (default: everyone)",
    message: "Whose members may sign in? Name groups, separated by commas, or leave it empty for everyone.",
    outright: true,
    fallback: () => "",
  },
  {
    key: "allowSignUp",
    help: "whether a first sign-in creates an account: true or false",
    message: "Does a first sign-in create an account?",
    choices: { true: "Yes, for anyone who may sign in", false: "No, only existing accounts can be used" },
    // Under passwords, an admin approved each account.
    fallback: (draft, hasConfig) => String(!hasConfig || draft.instance !== "passwords"),
  },
  {
    key: "linkByEmail",
    help: "whether a first sign-in takes the account with its email: true, once or false; password users need true or once",
    message: "Does a first sign-in take over the account that has the same email address?",
    choices: {
      once: "Yes, if nobody has signed in to it through a provider yet",
      true: "Yes, also from a second identity with a verified address",
      false: "No. People who have only a password cannot reach their accounts",
    },
    outright: true,
    fallback: (draft, hasConfig) => {
      if (!hasConfig) return "true";
      // Linking would widen the config, and not linking would lock everyone out: the operator has to choose.
      return draft.instance === "passwords" ? undefined : "false";
    },
  },
];
