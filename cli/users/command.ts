import { Command } from "commander";
import { Access, Moved, Users } from "../../src/contract/api.ts";
import { ask, connect, urlOption } from "../api.ts";
import { CommandError } from "../command-error.ts";
import { leftOut, type SearchOptions, search, withSearchOptions } from "../search.ts";
import { count, jsonOption, parseIssuer, printable, report } from "../terminal.ts";
import { change, type Options } from "./change.ts";
import { detailsOf, fetchUser, listOf } from "./user.ts";

type Ending = Options & { keepApps?: boolean };

const KEEP_APPS = ["--keep-apps", "leave their apps signed in"] as const;

export function usersCommand(): Command {
  const users = new Command("users").description("find, block, sign out, link and erase users");
  const add = (name: string, description: string): Command =>
    users.command(name).description(description).addOption(urlOption()).addOption(jsonOption());
  const forUser = (name: string, description: string): Command =>
    add(name, description).argument("<user>", "a username, an address or an id");
  const forIdentity = (name: string, description: string): Command =>
    forUser(name, description)
      .argument("<issuer>", "the provider's issuer", parseIssuer)
      .argument("<subject>", "the person's sub claim there; the event log shows it after a try at signing in");

  const finder = add("find", "list users, by username")
    .argument("[search...]", "a name, a handle, an address or part of one, or a whole subject")
    .option("--blocked", "only those who are blocked");
  withSearchOptions(finder, 100).action(find);
  forUser("show", "show a user, their status at each provider, and their apps").action(show);
  forUser("block", "refuse a user's sign-ins, and sign their apps out")
    .option(...KEEP_APPS)
    .action(block);
  forUser("sign-out", "sign a user's apps out; their posts and their sign-in stay").action(signOut);
  forUser("unblock", "let a blocked user sign in again, and lift their hourly limit").action(unblock);
  forIdentity("link", "let an identity sign in as this user").action(link);
  forIdentity("unlink", "remove an identity, and never link it again by its address")
    .option("--end-apps", "also sign the user's apps out")
    .action(unlink);
  forUser("allow-password-link", "after an unlink, let the account's password link an identity again").action(
    allowPasswordLink,
  );
  forUser("erase", "remove a person's data, sign their apps out, and keep refusing them")
    .option("--yes", "do it")
    .option(...KEEP_APPS)
    .action(erase);
  forUser("forget", "remove a user who never got an account, so that they can start afresh").action(forget);
  add("move-issuer", "follow a provider that has changed its address and kept its subjects")
    .argument("<old>", "its issuer until now", parseIssuer)
    .argument("<new>", "its issuer from now on", parseIssuer)
    .action(moveIssuer);
  return users;
}

async function find(words: string[], options: SearchOptions & { blocked?: boolean }): Promise<void> {
  const found = await search("users/find", { search: words.join(" "), blocked: options.blocked }, Users, options);
  const { items: users, ...rest } = found;
  report(options, { users, ...rest }, [
    ...(users.length > 0 ? listOf(users) : ["No user matches."]),
    ...leftOut(found),
  ]);
}

async function show(name: string, options: Options): Promise<void> {
  const api = connect(options.url);
  const user = await fetchUser(api, name);
  const access = await ask(api, "users/access", { user: user.id }, Access);
  report(options, { ...user, access }, detailsOf(user, access));
}

function block(name: string, options: Ending): Promise<void> {
  const done = "is blocked. Do not suspend the account in GoToSocial: that deletes its posts, for good.";
  return change(name, "block", { blocked: true, keepApps: options.keepApps }, options, done);
}

function signOut(name: string, options: Options): Promise<void> {
  return change(name, "sign-out", {}, options, "can still sign in again.");
}

function unblock(name: string, options: Options): Promise<void> {
  return change(name, "block", { blocked: false }, options, "can sign in again.");
}

function link(name: string, issuer: string, subject: string, options: Options): Promise<void> {
  return change(name, "link", { issuer, subject }, options, `is linked to ${subject} at ${issuer}.`);
}

function unlink(
  name: string,
  issuer: string,
  subject: string,
  options: Options & { endApps?: boolean },
): Promise<void> {
  const { endApps } = options;
  return change(name, "unlink", { issuer, subject, endApps }, options, ({ username }) => {
    const offer =
      username && !endApps
        ? ` To sign out the apps that it may have signed in: gts-edge-auth users sign-out ${username}`
        : "";
    return `is no longer linked to ${subject} at ${issuer}.${offer}`;
  });
}

function allowPasswordLink(name: string, options: Options): Promise<void> {
  return change(name, "allow-password-link", {}, options, "can be linked by whoever gives the account's password.");
}

function forget(name: string, options: Options): Promise<void> {
  return change(name, "forget", {}, options, "is forgotten, and can sign in afresh.");
}

async function erase(name: string, options: Ending & { yes?: boolean }): Promise<void> {
  if (options.yes) {
    return change(
      name,
      "erase",
      { keepApps: options.keepApps },
      options,
      "is erased here. Any account in GoToSocial is yours to delete there.",
    );
  }
  const user = await fetchUser(connect(options.url), name);
  report(options, user, detailsOf(user));
  throw new CommandError("Erasing cannot be undone, and this person can never sign in again. Add --yes to do it.");
}

async function moveIssuer(from: string, to: string, options: Options): Promise<void> {
  const { found, clashes } = await ask(connect(options.url), "users/move-issuer", { from, to }, Moved);
  if (clashes.length > 0) {
    throw new CommandError(
      `Nothing was moved. These subjects belong to different users at the two issuers, or are unlinked at only one: ${printable(clashes.join(", "))}. Look at each with users find.`,
    );
  }
  if (found === 0) throw new CommandError(`D1 has nothing under ${from}. users show gives a user's issuer.`);
  report(options, { moved: found }, [
    `Moved ${count(found, "record")} to ${to}. The Worker's issuer setting must match.`,
  ]);
}
