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
