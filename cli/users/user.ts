import { type Access, User } from "../../src/contract/api.ts";
import { statusText } from "../../src/contract/leaving-wording.ts";
import { ask, type Connection } from "../api.ts";
import { columns, timeOf } from "../terminal.ts";

export function fetchUser(api: Connection, user: string): Promise<User> {
  return ask(api, "users/show", { user }, User);
}

export function nameOf(user: User): string {
  return user.username ?? user.email;
}

export function listOf(users: User[]): string[] {
  const rows = users.map((user) => [
    user.username ?? "-",
    user.email,
    user.role !== "admin" && user.originRole === "admin" ? "admin in GoToSocial" : user.role,
    user.blockedAt ? "blocked" : (user.status ?? "-"),
    timeOf(user.lastSignInAt),
  ]);
  return columns([["USERNAME", "EMAIL", "ROLE", "STATUS", "LAST SIGN-IN"], ...rows]);
}

export function detailsOf(user: User, access?: Access): string[] {
  return columns([
    ["username", user.username ? `${user.username} (${user.status})` : "none yet"],
    ["id", user.id],
    ["email", user.email + (user.emailProven ? "" : " (not proven)")],
    ["role", user.role],
    ["in GoToSocial", `${user.originEmail}, role ${user.originRole ?? "unknown"}, external_id ${user.subject}`],
    ["blocked", user.blockedAt ? timeOf(user.blockedAt) : "no"],
    ...user.identities.map((each) => [
      "identity",
      `${each.issuer} ${each.subject} (used ${timeOf(each.lastSignInAt)})`,
    ]),
    ...(access?.identities ?? []).map(({ issuer, coverage, vouchedAt, problem }) => [
      "status",
      `${issuer}: ${statusText({ coverage, problem })} Last confirmed: ${timeOf(vouchedAt)}`,
    ]),
    ...(access?.apps ?? []).map(({ name, lastUsedAt }) => ["app", `${name} (used ${timeOf(lastUsedAt)})`]),
    ...(access?.failure ? [["apps", `not known: ${access.failure}`]] : []),
  ]);
}
