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
  unlink: "Unlink",
};
