import type { Answers } from "./answers.ts";

/** What follows from the answers that the operator may not expect. */
export function notesOn(answers: Answers, hasConfig: boolean): string[] {
  const { instance, idpName, adminGroups, allowedGroups, allowSignUp, linkByEmail } = answers;
  const [group] = [...adminGroups, ...allowedGroups].map((name) => name.replace(/^\//, ""));
  return [
    adminGroups.length === 0 &&
      "No group makes an admin (OIDC_ADMIN_GROUPS). Existing admins stay, unless you run `roles --apply`, which would demote them.",
    allowSignUp &&
      allowedGroups.length === 0 &&
      `Anyone who can sign in to ${idpName} gets an account. To limit that, set OIDC_ALLOWED_GROUPS or OIDC_ALLOWED_EMAIL_DOMAINS.`,
    !allowSignUp && "Nobody gets a new account (OIDC_ALLOW_SIGN_UP).",
    instance !== "new" &&
      linkByEmail === "false" &&
      'Nobody is linked by email, so people who have only a password cannot reach their accounts. If there are any, set OIDC_LINK_BY_EMAIL = "once" here and oidc-link-existing: true in GoToSocial.',
    // No setting can make these two as narrow as they were.
    hasConfig &&
      group !== undefined &&
      `Unlike GoToSocial, the Worker takes "${group}" and "/${group}" for one group, and so for every name. Check that the provider has no such pair.`,
    hasConfig && linkByEmail !== "false" && "Unlike GoToSocial, the Worker ignores case when it links by email.",
  ].filter((note) => note !== false);
}
