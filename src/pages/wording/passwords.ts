export const passwords = {
  title: "Sign in",
  email: "Email",
  password: "Password",
  submit: "Sign in with password",
  wrong: "The address or the password is wrong. Capital letters count in both.",
  onlySome: " Only some accounts may use a password here.",
  startAgain: "Sign in another way",
  codeTitle: "Enter your code",
  code: "Two-factor or recovery code",
  codeIfAny: "Two-factor or recovery code, if the account has one",
  wrongCode: "That code is wrong, or too old.",
  proceed: "Continue",
  noAppTitle: "No app is waiting",
  noApp: "A password signs you in to an app. Start again from yours, with cookies allowed, or open your settings.",
  settings: "Open settings",
};

export const existing = {
  title: "Do you have an account here?",
  none: "No, I am new here",
  have: "I already have an account here",
  intro:
    "Give that account's own address and password once: the address may differ from the one above. From then on, this sign-in opens it.",
  submit: "Link my account",
  wrong_password: "The address, the password or the code is wrong or missing. Capital letters count.",
  too_many_tries: "There have been too many tries. Sign in again in an hour.",
  account_linked: "That account has a sign-in already. Use that one, and link this one on your account page.",
  password_account: "That account keeps its password, and cannot be linked.",
};
