// The text of members' pages. The other languages have this file's type, so a missing string does not compile.
// `provider` is a provider's name, such as "Club ID", and `site` is the title of the GoToSocial server.

/** What an error page can name. `when` is a time from now, such as "in 5 minutes". */
export interface Names {
  site: string;
  provider: string;
  when: string;
}

export interface Explanation {
  title: string;
  happened: string;
  next: string;
}

const LINK_FROM_ANOTHER = "sign in the way that you usually do. Then link this sign-in on your account page.";

const brokenSetUp = ({ site }: Names): Explanation => ({
  title: "Sign-in is not set up correctly",
  happened: `There is a mistake in the settings of ${site}. You did nothing wrong.`,
  next: "Please tell the admin.",
});

export const english = {
  tag: "en",
  /** For `Intl`. British dates put the day first and have a 24-hour clock. */
  locale: "en-GB",

  common: {
    about: (site: string) => `About ${site}: rules and terms`,
    forAdmin: "For the admin",
    email: "Email address",
    role: "Role",
    roles: { user: "User", admin: "Admin" },
    provisional: "not created yet",
    noUsername: "No username yet",
    lastUsed: "Last used",
    neverUsed: "Not used yet",
    unlink: "Unlink",
    signIn: "Sign in",
    signOut: "Sign out",
    cancel: "Cancel",
    proceed: "Continue",
    switchAccount: "Use another account",
    ifSameAccount: (provider: string) => `If the same account comes straight back, sign out at ${provider} too.`,
    contact: "The admin's email address is",
  },

  chooser: {
    continueWith: (provider: string) => `Continue with ${provider}`,
    orPassword: "Or use a password",
    account: "Your account page",
  },

  password: {
    label: "Password",
    submit: "Sign in with password",
    wrong: "The email address or the password is wrong. Capital letters count in both.",
    onlySome: "Only some accounts may use a password here.",
    startAgain: "Sign in another way",
    codeTitle: "Enter your code",
    code: "Two-factor or recovery code",
    codeIfAny: "Two-factor or recovery code, if the account has one",
    wrongCode: "That code is wrong, or too old.",
    noAppTitle: "No app is waiting",
    noApp: "A password signs you in to an app. Start again from your app, with cookies allowed, or open your settings.",
    settings: "Open settings",
  },

  question: {
    who: (account: string) => `Signing in as ${account}`,
    cancel: "Cancel and sign out",
  },

  existing: {
    title: "Do you have an account here?",
    yes: "Yes, I have an account",
    no: "No, I am new here",
    creates: (handle: string) => `“No” creates the new account ${handle}.`,
    leadsToName: "“No” lets you choose a username for a new account.",
    isFinal: "After that, only the admin can connect this sign-in to an older account.",
    have: "Link the account that you have",
    intro: (site: string, provider: string) =>
      `Enter the email address and the password that you use at ${site}, not those for ${provider}. You only do this once. After that, ${provider} signs you in.`,
    submit: "Link my account",
    forgotten: "Forgotten your password? Do not create a new account. Ask the admin to link your old one.",
    wrong_password: "The email address, the password or the code is wrong or missing. Capital letters count.",
    too_many_tries: (when: string) => `There have been too many tries. You can sign in and try again ${when}.`,
    password_link_barred: "That account cannot be linked by its password at the moment. Ask the admin to allow it.",
    account_linked: `That account is already linked to a sign-in. If it is yours, ${LINK_FROM_ANOTHER}`,
    password_account: "That account keeps its password, and cannot be linked.",
  },

  confirmLink: {
    title: (handle: string) => `Is ${handle} your own account?`,
    text: (provider: string, handle: string) => `From now on, ${provider} will sign you in to ${handle}.`,
    warning: "Do not link an account that you share with other people. Only the admin can undo this.",
    yes: "Yes, link this account",
    no: "No, go back",
  },

  username: {
    title: "Choose your username",
    intro: (handle: string) =>
      `A new account would be ${handle}. Keep that or change it now: it cannot be changed later.`,
    label: "Username",
    rules: "Up to 64 characters: a to z, digits and underscores.",
    existingAccount:
      "Already have an account here? If this sign-in is linked to it, it keeps its username, and this choice is not used.",
    invalid: (typed: string) => `“${typed}” cannot be a username: use 1 to 64 of a to z, digits and underscores.`,
    taken: (typed: string) => `“${typed}” is taken.`,
    ifYours: `If that account is yours, ${LINK_FROM_ANOTHER}`,
    isFree: (name: string) => `You could have “${name}”.`,
  },

  account: {
    title: "Your account",
    noApp:
      "You are signed in here, but no app was waiting for you. To use an app, go back to it and sign in from there.",
    handle: "Handle",
    settings: "Settings",
    admin: "Admin",
    signOutNote: "When you sign out here, your apps stay signed in. Close any tab that shows Settings or an app.",
    ways: "Ways to sign in",
    notLinked: "Not linked",
    link: "Link",
    linkTo: (provider: string) => `Link ${provider}`,
    unlinkFrom: (provider: string) => `Unlink ${provider}`,
    linked: (provider: string) => `${provider} is linked. You can sign in with it from now on.`,
    unlinked: (provider: string) =>
      `${provider} is unlinked. Your apps stay signed in. To sign them out, press “Sign out everywhere”.`,
    recent: "Recent sign-ins",
    moving: "Moving or deleting your account",
    movingNote: (site: string) =>
      `You can move your account in Settings, and some apps can delete it. Both ask for a password for ${site}. If you have none, ask the admin to set one.`,
  },

  unlinking: {
    title: (provider: string) => `Unlink ${provider}?`,
    text: (provider: string, handle: string) =>
      `${provider} will no longer sign you in to ${handle}, until you link it again. Your apps stay signed in.`,
    losesRole: (provider: string) => `You are an admin through ${provider}, so you will lose that role.`,
    keep: "Keep it",
  },

  everywhere: {
    title: "Lost a device?",
    note: "This signs out all your apps and browsers. Your posts stay, and you can sign in again.",
    button: "Sign out everywhere",
    question: "Sign out everywhere?",
    notDoneTitle: "Nothing was signed out",
    notDone: "Your session on that page had ended, so your apps are still signed in. Sign in again to go on.",
    ended: "Your apps are signed out too. Your posts and follows stay.",
    owed: "Some of your apps could not be signed out yet. We keep trying.",
    lostDevice: (provider: string) =>
      `A lost device may still be signed in at ${provider}. Go to ${provider} and sign that device out there too.`,
  },

  signedOut: {
    invitation: (site: string) => `Sign in to see your account at ${site}.`,
    sharedComputer: "On a shared computer, sign out before you leave.",
    title: "You are signed out",
    text: "Your apps stay signed in until you sign out of them. If a tab still shows Settings, close it.",
    hereOnly: "The database did not answer, so your other browsers may show these pages for 30 more minutes.",
    stillOpen: (provider: string) => `${provider} may still let this browser in without asking who you are.`,
    signOutAt: (provider: string) => `Sign out at ${provider} too`,
    signOutThere: (provider: string) => `Sign out at ${provider} too, on its own site.`,
  },

  error: {
    account: (account: string) => `You tried to sign in as ${account}.`,
    sendDetails: "If you write to the admin, include the details below.",
    notLinked: "Nothing was linked. You can try again from your account page.",
    maybeLinked: "Your account page shows whether the link was made. If not, you can try again there.",
    signUpAt: (provider: string) => `New here? Continue with ${provider}`,
    actions: {
      retry: "Try again",
      switch: "Try another account",
      account: "Go to your account",
      password: "Use a password",
    },
  },

  /** One for each error code. */
  failures: {
    misconfigured: brokenSetUp,
    origin_misconfigured: brokenSetUp,
    origin_unavailable: ({ site }: Names) => ({
      title: `${site} did not answer`,
      happened: "The server could not finish your sign-in. It may be restarting.",
      next: "Wait a minute, then sign in again from your app. If this keeps happening, tell the admin.",
    }),
    provider_unavailable: ({ provider }: Names) => ({
      title: `${provider} did not answer`,
      happened: `${provider} checks who you are. It is down, or could not be reached.`,
      next: "Wait a minute and sign in again. If this keeps happening, tell the admin.",
    }),
    provider_refused: ({ provider, site }: Names) => ({
      title: `${provider} did not sign you in`,
      happened: `The sign-in was cancelled there, or ${provider} does not let this account use ${site}.`,
      next: "Try again, with another account if you have one. If it should have worked, tell the admin.",
    }),
    storage_unavailable: ({ site }: Names) => ({
      title: "Sign-in is briefly unavailable",
      happened: `${site} could not reach its database. Your account is safe.`,
      next: "Wait a minute, then sign in again from your app. If this keeps happening, tell the admin.",
    }),
    sign_in_expired: () => ({
      title: "This sign-in has expired",
      happened: "It was finished already, took too long, or began in another browser.",
      next: "If your app is signed in, you can close this page. If not, sign in again, with cookies allowed.",
    }),
    invalid_id_token: ({ provider }: Names) => ({
      title: "Your sign-in could not be verified",
      happened: `The answer from ${provider} did not pass the checks that keep accounts safe.`,
      next: "Sign in again. If this keeps happening, tell the admin.",
    }),
    email_missing: ({ provider }: Names) => ({
      title: "An email address is needed",
      happened: `${provider} did not share your email address, and an account here needs one.`,
      next: `Add an email address at ${provider}, allow it to be shared, and sign in again.`,
    }),
    email_unverified: ({ provider }: Names) => ({
      title: "Your email address is not verified",
      happened: `${provider} has not confirmed that the email address is yours.`,
      next: `Verify your email address at ${provider}, then sign in again.`,
    }),
    email_in_use: ({ provider, site }: Names) => ({
      title: "That email address belongs to an account",
      happened: `An account at ${site} has your email address, but it is not linked to this sign-in at ${provider}.`,
      next: `If that account is yours, ${LINK_FROM_ANOTHER} If you cannot, ask the admin to link it.`,
    }),
    not_allowed: ({ site }: Names) => ({
      title: "This account is not allowed here",
      happened: `${site} does not give this account access.`,
      next: "If you have another account, try that one. If you should have access, tell the admin.",
    }),
    username_invalid: ({ provider }: Names) => ({
      title: "Your username cannot be used here",
      happened: "Usernames here have only the letters a to z, digits and underscores.",
      next: `Change your username at ${provider}, then sign in again.`,
    }),
    account_mismatch: ({ site }: Names) => ({
      title: "Your account could not be matched",
      happened: `The records of ${site} disagree about which account is yours, so no account was opened.`,
      next: "Please tell the admin.",
    }),
    identity_in_use: ({ provider }: Names) => ({
      title: "That sign-in belongs to someone else",
      happened: `That account at ${provider} is linked to another account here, so nothing was changed.`,
      next: `Sign out at ${provider}, then link it again with the account that you meant.`,
    }),
    password_sign_in_disabled: ({ provider, site }: Names) => ({
      title: "Passwords are not used here",
      happened: `${site} signs people in through ${provider}.`,
      next: "Sign in there instead.",
    }),
    rate_limited: ({ site, when }: Names) => ({
      title: "Too many tries",
      happened: `${site} is getting too many requests at the moment.`,
      next: `You can try again ${when}.`,
    }),
    too_large: ({ site }: Names) => ({
      title: "That was too much data",
      happened: `Something in this sign-in is larger than ${site} accepts.`,
      next: "If trying again does not help, tell the admin.",
    }),
    cross_site_request: ({ site }: Names) => ({
      title: "That form came from another site",
      happened: `It was not sent from a page of ${site}, so nothing was changed.`,
      next: "If you meant to do this, do it from your account page.",
    }),
    invalid_request: () => ({
      title: "That cannot be done",
      happened: "Nothing was changed. The page that you came from may be out of date.",
      next: "Go back, reload the page and try again.",
    }),
    unauthorized: () => ({
      title: "You are not signed in",
      happened: "This page needs credentials that were not sent.",
      next: "Sign in and try again.",
    }),
    not_found: () => ({
      title: "Nothing was found",
      happened: "This page does not exist, or it has been removed.",
      next: "Check the link, or start from your account page.",
    }),
    internal_error: () => ({
      title: "Something went wrong",
      happened: "This is a fault in the sign-in service. You did nothing wrong.",
      next: "Sign in again. If this keeps happening, tell the admin.",
    }),
  },

  /** Where a code has several reasons, these replace parts of its explanation. */
  reasons: {
    blocked: ({ site }: Names) => ({
      happened: `An admin of ${site} has blocked this account.`,
      next: "If you think that this is a mistake, tell the admin.",
    }),
    erased: ({ site }: Names) => ({ happened: `This account was removed from ${site}.` }),
    group_not_allowed: ({ provider, site }: Names) => ({
      happened: `At ${provider}, this account is not in a group that may use ${site}.`,
    }),
    domain_not_allowed: ({ site }: Names) => ({
      happened: `${site} only accepts email addresses from certain domains, and this is not one of them.`,
    }),
    sign_up_closed: ({ provider, site }: Names) => ({
      happened: `${site} does not create new accounts through ${provider}.`,
      next: `If you already have an account, ${LINK_FROM_ANOTHER}`,
    }),
    disabled: ({ site }: Names) => ({ happened: `This account is suspended or disabled at ${site}.` }),
    unapproved: ({ site }: Names) => ({
      happened: `An admin of ${site} has not approved this account yet.`,
      next: "Sign in again when it is approved.",
    }),
    unconfirmed: ({ site }: Names) => ({
      happened: "The email address of this account is not confirmed yet.",
      next: `Open the link in the email from ${site}, then sign in again.`,
    }),
    email_of_former_member: ({ site }: Names) => ({
      happened: `This email address belongs to the account of a former member of ${site}.`,
      next: "Tell the admin. If that account is yours, they can link it for you.",
    }),
    identity_unlinked: ({ provider }: Names) => ({
      title: `${provider} was unlinked`,
      happened: `This sign-in at ${provider} was unlinked from its account here.`,
      next: "Sign in another way. You can then link it again on your account page. If you cannot, tell the admin.",
    }),
    login_too_old: ({ provider }: Names) => ({
      title: `Sign in at ${provider} again`,
      happened: `This account was signed out everywhere, but ${provider} did not ask who you are.`,
      next: `Sign out at ${provider} first. Then sign in here again.`,
    }),
    consent_outdated: () => ({
      title: "This page has expired",
      happened: "It was open for more than 15 minutes, or you have signed out or changed accounts since.",
      next: "Try again to sign in to the app.",
    }),
    consent_spent: () => ({
      title: "This page is no longer valid",
      happened: "It was used already, you have signed out, or the server has restarted.",
      next: "If your app is signed in, you can close this page. If not, go back to the app and sign in from there.",
    }),
    too_many_from_address: () => ({ happened: "Many sign-ins have come from your network in a short time." }),
    too_many_sign_ins: () => ({ happened: "This account has tried to sign in too often in the last hour." }),
    not_admin: () => ({
      title: "These pages are for admins",
      happened: "You are signed in, but not as an admin.",
      next: "Your own account is not affected.",
    }),
  },
};

export type Language = typeof english;
