export const account = {
  title: "Your account",
  noApp: "You are signed in here, but no app was waiting for you. To use an app, go back to it and sign in from there.",
  handle: "Handle",
  notLinked: "Not linked",
  link: "Link",
  recent: "Recent sign-ins",
  settings: "Settings",
  admin: "Admin",
  signOut: "Sign out",
};

export const signedOut = {
  title: "You are signed out",
  text: "Sign in to see your account. Your apps stay signed in until you sign out of them.",
  signIn: "Sign in",
};
