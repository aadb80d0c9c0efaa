import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import type { FailureCode } from "./errors.ts";
import type { Refusal } from "./vocabulary.ts";

// What admins are told about a refusal. Members get their own sentences, from `pages/languages/`.

/**
 * Each refusal's code and cause, with the setting that decides it at this provider.
 * @param groupsFault Why the provider's groups were unreadable.
 */
export function explainRefusal(reason: Refusal, provider: { id: string }, groupsFault?: string): [FailureCode, string] {
  const name = nameOf.bind(null, provider);
  const causes: Record<Refusal, [FailureCode, string]> = {
    erased: ["not_allowed", "This person's data was erased, and their identities and email addresses stay refused."],
    blocked: ["not_allowed", "An admin has blocked this user."],
    group_not_allowed: [
      "not_allowed",
      groupsFault ??
        `None of their groups is in ${name("allowedGroups")}. The groups are read from the claim in ${name("groupsClaim")}.`,
    ],
    domain_not_allowed: ["not_allowed", `The email address's domain is not in ${name("allowedEmailDomains")}.`],
    sign_up_closed: ["not_allowed", `This is a new user, and ${name("allowSignUp")} is off.`],
    email_missing: [
      "email_missing",
      `The provider sent no usable email address. Check its email scope, ${name("emailClaim")} and ${name("userinfo")}.`,
    ],
    email_unverified: [
      "email_unverified",
      `The provider has not verified the email address. Have the person verify it there. Only if people cannot choose their own email address at the provider, set ${name("trustEmail")} to always instead.`,
    ],
    email_not_linked: [
      "email_in_use",
      `Another user has this email address, and ${name("linkByEmail")} does not allow a link.`,
    ],
    email_unproven: [
      "email_in_use",
      `Another user has this email address, and a link needs it to be verified for both of them. See ${name("trustEmail")}.`,
    ],
    email_held: ["email_in_use", "GoToSocial holds this email address for another user."],
    email_of_former_member: [
      "email_in_use",
      "This email address belongs to a user who has left, and the provider may have given it to someone else. If this is the same person, link them with: gts-edge-auth users link USER ISSUER SUBJECT",
    ],
    password_link_barred: [
      "identity_in_use",
      "An identity was unlinked from that account, so its password no longer links one. Set a new password in GoToSocial, and then run: gts-edge-auth users allow-password-link USER",
    ],
    password_account: ["email_in_use", "That account is in PASSWORD_ACCOUNTS, so no sign-in links itself to it."],
    wrong_password: ["unauthorized", "GoToSocial refused the email address, the password or the code."],
    too_many_tries: [
      "rate_limited",
      "This identity, or that account, has had too many tries at a password in the last hour.",
    ],
    account_linked: ["identity_in_use", "That account has an identity already, so its password no longer links one."],
    identity_unlinked: ["email_in_use", "This identity was unlinked, and is never linked again by its email address."],
    identity_in_use: [
      "identity_in_use",
      "This identity belongs to another user. Search the users for its subject, and unlink it there first.",
    ],
    form_outdated: ["sign_in_expired", "The form is out of date: this person has an account by now."],
    login_too_old: [
      "sign_in_expired",
      "This user was signed out everywhere after their last login at the provider (auth_time). The browser is sent back once for a fresh login.",
    ],
    username_invalid: [
      "username_invalid",
      "USERNAME_MODE is strict, and the username has characters other than a-z, 0-9, spaces and underscores.",
    ],
  };
  return causes[reason];
}

/** What the allow-list behind a refusal holds. It is for admins alone, so it is no part of the cause. */
export function allowListText(reason: Refusal, provider: ProviderSettings): string | undefined {
  const quoted = (names: string[]): string => names.map((name) => `“${name}”`).join(", ");
  const { allowedGroups: groups, allowedEmailDomains: domains } = provider;
  if (reason === "group_not_allowed" && groups.length > 0) return `Allowed groups: ${quoted(groups)}.`;
  if (reason === "domain_not_allowed" && domains.length > 0) return `Allowed domains: ${quoted(domains)}.`;
  return undefined;
}
