import type { LocalUser } from "./origin.ts";

export interface Person {
  claims: { sub: string; preferred_username: string; email: string; groups?: string[] };
  /** What signing in as them shows. */
  story: string;
  expected: { username: string; role: string };
}

/** GoToSocial has this user before the Worker has seen anyone. */
export const EXISTING_USER: LocalUser = {
  username: "gordonbrownfan",
  email: "gordon_is_best@example.org",
  password: "a long password for the demo",
};

export const PEOPLE: Person[] = [
  {
    claims: { sub: "marx", preferred_username: "Marx Is Great", email: "marx@example.org" },
    story: "New here, with a name that GoToSocial would refuse.",
    expected: { username: "marx_is_great", role: "user" },
  },
  {
    claims: { sub: "gordon", preferred_username: "gordonbrownfan", email: EXISTING_USER.email },
    story: "Has an account in GoToSocial already, under this email address.",
    expected: { username: "gordonbrownfan", role: "user" },
  },
  {
    claims: { sub: "namesake", preferred_username: "gordonbrownfan", email: "another_fan@example.org" },
    story: "Someone else with the same name.",
    expected: { username: "gordonbrownfan1", role: "user" },
  },
  {
    claims: { sub: "ada", preferred_username: "ada", email: "ada@example.org", groups: ["admins"] },
    story: "A member of the group admins.",
    expected: { username: "ada", role: "admin" },
  },
];
