import { nameOf } from "../config/provider-settings.ts";
import { Failure, type FailureCode } from "../contract/errors.ts";
import type { Refusal } from "../contract/vocabulary.ts";

/** Each refusal's code and cause, with the setting that decides it at this provider. `groupsFault`: why its groups were unreadable. */
export function refusal(reason: Refusal, provider: { id: string }, groupsFault?: string): Failure {
  const name = nameOf.bind(null, provider);
  const causes: Record<Refusal, [FailureCode, string]> = {
    erased: ["not_allowed", "This person's data was erased, and their identities and addresses stay refused."],
    blocked: ["not_allowed", "An admin has blocked this user."],
    group_not_allowed: [
      "not_allowed",
      groupsFault ?? `No group in the claim that ${name("groupsClaim")} names is in ${name("allowedGroups")}.`,
    ],
    domain_not_allowed: ["not_allowed", `The address's domain is not in ${name("allowedEmailDomains")}.`],
    sign_up_closed: ["not_allowed", `This is a new user, and ${name("allowSignUp")} is off.`],
    email_missing: [
      "email_missing",
      `The provider sent no usable address. Check its email scope, ${name("emailClaim")} and ${name("userinfo")}.`,
    ],
    email_unverified: [
      "email_unverified",
      `The provider has not verified the email address. Have the person verify it there. Only if people cannot choose their own email address at the provider, set ${name("trustEmail")} to always instead.`,
    ],
    email_not_linked: [
      "email_in_use",
      `Another user has this address, and ${name("linkByEmail")} does not allow a link.`,
    ],
    email_unproven: [
      "email_in_use",
      `Another user has this address, and a link needs it proven on both sides. See ${name("trustEmail")}.`,
    ],
    email_held: ["email_in_use", "GoToSocial holds this address for another user."],
    email_of_former_member: [
      "email_in_use",
      "This address belongs to a user who has left, and the provider may have given it to someone else. If this is the same person, link them with: gts-edge-auth users link USER ISSUER SUBJECT",
    ],
    password_link_barred: [
      "identity_in_use",
      "An identity was unlinked from that account, so its password no longer links one. Set a new password in GoToSocial, and then run: gts-edge-auth users allow-password-link USER",
    ],
    password_account: ["email_in_use", "That account is in PASSWORD_ACCOUNTS, so no sign-in links itself to it."],
    wrong_password: ["unauthorized", "GoToSocial refused the address, the password or the code."],
    too_many_tries: ["rate_limited", "This identity, or that account, has had its tries at a password for this hour."],
    account_linked: ["identity_in_use", "That account has an identity already, so its password no longer links one."],
    identity_unlinked: ["email_in_use", "This identity was unlinked, and is never linked again by its address."],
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
  return new Failure(...causes[reason]).because(reason);
}

/** A hand-off did not lead to the account that D1 has for the user. */
export function accountMismatch(reason: "unknown_user" | "other_name" | "other_id", username?: string | null): Failure {
  const advice = "If GoToSocial or D1 was restored from a backup, run: gts-edge-auth reconcile";
  const causes = {
    unknown_user: `GoToSocial does not recognise this user. Check that its oidc-link-existing is on. ${advice}`,
    other_name: `GoToSocial opened an account that is not this user's. ${advice}`,
    other_id: `GoToSocial's account ${username} has another id than the one that this user had. Run: gts-edge-auth settle ${username}`,
  };
  return new Failure("account_mismatch", causes[reason]).because(reason);
}
