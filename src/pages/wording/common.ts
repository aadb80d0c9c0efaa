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
